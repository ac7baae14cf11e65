// An import through a mail server that throttles, whose rate Muster is not told.
import { setTimeout } from "node:timers/promises";
import { atMost, figure } from "../report.js";

const [INVITATIONS, PER_SECOND] = [1000, 14];
const OWNER = "owner@example.com";
const PATIENCE_MS = 300_000;

/** @type {import("../report.js").Job} */
export async function mail(stage) {
  const { server, headers, call, sink } = await stage.muster({ mailPerSecond: PER_SECOND });
  const addresses = Array.from({ length: INVITATIONS }, (_, index) => `invitee${index}@example.com`);
  const started = performance.now();
  /** @param {number} count */
  const arrived = async (count) => {
    while (sink.taken.length < count) {
      if (performance.now() - started > PATIENCE_MS) throw new Error(`Only ${sink.taken.length} mails arrived.`);
      await setTimeout(20);
    }
  };
  const answer = await fetch(`${server.url}/api/v1/team/invitations/import?role_id=5`, { method: "POST", headers, body: addresses.join("\n") });
  if (!answer.ok) throw new Error(await answer.text());
  await arrived(INVITATIONS / 2);
  const asked = performance.now();
  await call("POST", "/auth/password/forgot", { email: OWNER });
  await arrived(INVITATIONS + 1);
  // A second copy would come with a retry.
  await setTimeout(5000);

  const recipients = sink.taken.map(({ to }) => to).sort();
  if (recipients.join() !== [...addresses, OWNER].sort().join()) throw new Error("Not every mail arrived exactly once.");
  const all = ((sink.taken.at(-1)?.at ?? NaN) - started) / 1000;
  const reset = ((sink.taken.find(({ to }) => to === OWNER)?.at ?? NaN) - asked) / 1000;
  return [
    {
      job: `${figure(INVITATIONS)} invitations at ${PER_SECOND} a second`,
      figures: [`once each, with ${figure(sink.refused())} refusals`],
      verdict: atMost(100, " s")(all),
    },
    { job: "A password reset in their middle", figures: ["from the request to its arrival"], verdict: atMost(5, " s")(reset) },
  ];
}

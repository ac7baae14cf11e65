// Notes who gets mail, and throws it away. A full SMTP server would take processor time from the one measured.
import { createServer } from "node:net";
import { listen } from "../scripts/lib/server.js";

const END_OF_MAIL = "\r\n.\r\n";

/** @param {number} perSecond Past this many in one second, a mail is refused as Amazon SES does it. */
export async function startSmtpSink(perSecond = Infinity) {
  /** @type {{ to: string, at: number }[]} */
  const taken = [];
  let refused = 0;
  /** @param {string} to */
  function take(to) {
    const at = performance.now();
    if (at - (taken[taken.length - perSecond]?.at ?? -Infinity) < 1000) {
      refused++;
      return "454 Throttling failure: Maximum sending rate exceeded.";
    }
    taken.push({ to, at });
    return "250 OK";
  }
  const server = createServer({ noDelay: true }, (socket) => {
    let [pending, awaited, to] = ["", "\r\n", ""];
    socket.on("error", () => socket.destroy());
    socket.setEncoding("latin1").on("data", (/** @type {string} */ text) => {
      pending += text;
      for (let end; (end = pending.indexOf(awaited)) >= 0; ) {
        const command = awaited === END_OF_MAIL ? "." : pending.slice(0, 4).toUpperCase();
        if (command === "RCPT") to = pending.slice(pending.indexOf("<") + 1, pending.indexOf(">"));
        pending = pending.slice(end + awaited.length);
        awaited = command === "DATA" ? END_OF_MAIL : "\r\n";
        if (command === "QUIT") socket.end("221 Bye\r\n");
        else socket.write(`${command === "DATA" ? "354 Go on" : command === "." ? take(to) : "250 OK"}\r\n`);
      }
    });
    socket.write("220 localhost\r\n");
  });
  const port = await listen(server);
  return { url: `smtp://127.0.0.1:${port}`, taken, refused: () => refused, stop: () => void server.close() };
}

// The peer: Better Auth with its organization plugin, and one team, on loopback.
//
//   node peer-server.js PORT MEMBERS [POSTGRES_URL]
//
// Without a URL it makes peer.db in the working folder. Before it listens it writes team.json
// there, with everyone's tokens and the ids that requests name.
import { randomBytes } from "node:crypto";
import { writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { betterAuth } from "better-auth";
import { getMigrations } from "better-auth/db/migration";
import { toNodeHandler } from "better-auth/node";
import { bearer, organization } from "better-auth/plugins";

const port = Number(process.argv[2]);
const teamSize = Number(process.argv[3]);
const postgresUrl = process.argv[4];
/** As many as Muster's team has. They come first. */
const ADMINS = 7;
const NO_LIMIT = 1_000_000;

// Only the driver in use is loaded, so that the other does not count as the peer's memory.
async function connect() {
  if (postgresUrl) return new (await import("pg")).Pool({ connectionString: postgresUrl });
  const sqlite = new (await import("better-sqlite3")).default("peer.db");
  sqlite.exec("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL");
  return sqlite;
}

// The session cookie cache stays off, as it would delay a revocation and Muster has no such delay.
const settings = {
  database: await connect(),
  baseURL: `http://127.0.0.1:${port}`,
  secret: randomBytes(32).toString("base64"),
  plugins: [organization({ invitationLimit: NO_LIMIT, membershipLimit: NO_LIMIT }), bearer()],
  emailAndPassword: { enabled: true },
  telemetry: { enabled: false },
  rateLimit: { enabled: false },
};
const migrations = await getMigrations(settings);
await migrations.runMigrations();
const auth = betterAuth(settings);

const owner = await auth.api.signUpEmail({
  body: { email: "owner@example.com", name: "Owner", password: randomBytes(16).toString("hex") },
});
const { id: organizationId } = await auth.api.createOrganization({
  body: { userId: owner.user.id, slug: "acme", name: "Acme" },
});

const { internalAdapter } = await auth.$context;
/** @type {string[]} */
const memberIds = [];
/** @type {string[]} */
const tokens = [];
while (memberIds.length + 1 < teamSize) {
  const number = memberIds.length + 1;
  const user = await internalAdapter.createUser(
    { email: `member-${number}@example.com`, name: `Member ${number}` },
    { method: "admin" },
  );
  const member = await auth.api.addMember({ body: { organizationId, userId: user.id, role: number <= ADMINS ? "admin" : "member" } });
  memberIds.push(member.id);
  tokens.push((await internalAdapter.createSession(user.id)).token);
}
writeFileSync("team.json", JSON.stringify({ token: owner.token, tokens, organizationId, memberIds }));

const handle = toNodeHandler(auth);
createServer((request, response) => void handle(request, response)).listen(port, "127.0.0.1");

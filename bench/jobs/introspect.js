// Token introspection, beside oidc-provider. Muster reads the membership from its database each time.
import { callJson, runMuster } from "../../scripts/lib/muster.js";
import { measureInTurns } from "../load.js";
import { atLeast, speedRow } from "../report.js";
import { TENANT } from "../stage.js";

/**
 * @import { Load } from "../load.js"
 * @import { Job } from "../report.js"
 * @import { Muster } from "../stage.js"
 */

const REDIRECT_URI = "http://127.0.0.1/callback";
const INTROSPECTION = { method: "POST", contentType: "application/x-www-form-urlencoded", expected: '"active":true' };

/** @type {(id: string, secret: string) => Record<string, string>} */
const basic = (id, secret) => ({ authorization: `Basic ${btoa(`${id}:${secret}`)}` });

/**
 * Takes the signed-in owner through the code flow.
 * @param {Muster} muster
 * @param {string} clientId
 * @param {Record<string, string>} headers
 */
async function accessToken({ server, token }, clientId, headers) {
  const query = new URLSearchParams({ client_id: clientId, redirect_uri: REDIRECT_URI, response_type: "code", scope: "openid", organization: TENANT });
  const sent = await fetch(`${server.url}/oauth/authorize?${String(query)}`, { headers: { cookie: `muster_session=${token}` }, redirect: "manual" });
  const code = new URL(sent.headers.get("location") ?? "", server.url).searchParams.get("code");
  if (!code) throw new Error(`Muster gave no code, but ${sent.status} ${sent.headers.get("location") ?? ""}`);
  const body = new URLSearchParams({ grant_type: "authorization_code", code, redirect_uri: REDIRECT_URI });
  const answer = await fetch(`${server.url}/oauth/token`, { method: "POST", headers, body });
  if (!answer.ok) throw new Error(`Muster gave no token, but ${answer.status} ${await answer.text()}`);
  /** @type {unknown} */
  const tokens = await answer.json();
  return /** @type {{ access_token: string }} */ (tokens).access_token;
}

/** @param {Muster} muster */
async function ours(muster) {
  const authorization = `Bearer ${await runMuster(muster.storage, "operator", "key", "create", "Benchmark")}`;
  const { client, client_secret } = /** @type {{ client: { client_id: string }, client_secret: string }} */ (
    await callJson("POST", `${muster.server.url}/api/v1/operator/clients`, { authorization }, { name: "Benchmark", redirect_uris: [REDIRECT_URI] })
  );
  /** @type {Load} */
  const load = {
    ...muster,
    ...INTROSPECTION,
    path: "/oauth/introspect",
    headers: basic(client.client_id, client_secret),
    // A token lasts five minutes, which many runs outlast.
    async around(start) {
      load.body = `token=${await accessToken(muster, client.client_id, load.headers)}`;
      return start();
    },
  };
  return load;
}

/** @type {Job} */
export async function introspect(stage, options) {
  /** @type {Load[]} */
  const loads = [];
  if (options.only !== "peer") loads.push(await ours(await stage.muster()));
  if (options.only !== "muster") {
    const { client_id, client_secret, token, ...peer } = await stage.oidcPeer();
    loads.push({ ...peer, ...INTROSPECTION, path: "/token/introspection", headers: basic(client_id, client_secret), body: `token=${token}` });
  }
  return [speedRow("Introspect a token", await measureInTurns(loads, options), atLeast(5))];
}

// Everything that this application says to Muster, and hears from it.
import { createRemoteJWKSet, errors, jwtVerify } from "jose";
import * as oidc from "openid-client";

/**
 * @typedef {object} Claims What a token says about one person in one organization.
 * @property {string} sub The user's id. Key your own data by it, as an address can change.
 * @property {string} sid Names this sign-in in a logout token.
 * @property {string} name
 * @property {string} email
 * @property {string} org_id
 * @property {string} org_name
 * @property {boolean} [org_only] If true, allow nothing outside `org_id`, not even the person's own settings.
 * @property {string} role For display. Decide by `permissions`.
 * @property {string[]} permissions Those held in every store, as they were when the token was made.
 *
 * @typedef {{ claims: Claims, id: string, access: string, refresh: string, expiresAt: number, refundsIn: string[] }} Tokens
 * @typedef {{ state: string, nonce: string, verifier: string }} Attempt The secrets of one trip to Muster.
 */

const LOGOUT_EVENT = "http://schemas.openid.net/event/backchannel-logout";

/** Muster no longer accepts a session's tokens. */
export class SignedOut extends Error {}

/** @param {string} name */
function setting(name) {
  const value = process.env[name];
  if (value) return value;
  console.error(`${name} is not set. \`muster client create\` prints it.`);
  process.exit(2);
}

export const issuer = new URL(setting("OIDC_ISSUER"));
const clientId = setting("OIDC_CLIENT_ID");

// Checks the signature of each ID token, and allows plain HTTP only for a Muster on this machine.
const execute = [oidc.enableNonRepudiationChecks];
// eslint-disable-next-line @typescript-eslint/no-deprecated -- The library marks it so only to make it stand out.
if (["127.0.0.1", "[::1]", "localhost"].includes(issuer.hostname)) execute.push(oidc.allowInsecureRequests);

const config = await oidc.discovery(issuer, clientId, setting("OIDC_CLIENT_SECRET"), undefined, { execute });
const metadata = config.serverMetadata();
const keys = createRemoteJWKSet(new URL(metadata.jwks_uri ?? ""));

/**
 * @param {oidc.TokenEndpointResponse & oidc.TokenEndpointResponseHelpers} answer
 * @returns {Promise<Tokens>}
 */
async function tokensOf(answer) {
  const { id_token: id, access_token: access, refresh_token: refresh, expires_in: seconds = 0 } = answer;
  if (!id || !refresh) throw new Error("Muster gave no ID token or no refresh token");
  const claims = /** @type {oidc.IDToken & Claims} */ (answer.claims());
  // A very long token leaves its lists to userinfo.
  if (claims._claim_names) Object.assign(claims, await oidc.fetchUserInfo(config, access, claims.sub));
  return { claims, id, access, refresh, expiresAt: Date.now() + seconds * 1000, refundsIn: await storesWith(access, "orders.refund") };
}

/**
 * @param {string} access
 * @param {string} path
 * @param {Record<string, string>} query
 */
async function ask(access, path, query) {
  const url = new URL(`/api/v1${path}?${new URLSearchParams(query).toString()}`, issuer);
  const response = await fetch(url, { headers: { authorization: `Bearer ${access}` }, signal: AbortSignal.timeout(10_000) });
  if (response.status === 401) throw new SignedOut();
  if (![200, 403, 422].includes(response.status)) throw new Error(`Muster answered ${response.status}: ${await response.text()}`);
  /** @type {unknown} */
  const body = await response.json();
  return /** @type {{ allowed?: boolean, code?: string, errors?: { resource?: string[] }, resources?: { id: string }[] }} */ (body);
}

/**
 * The first page of the stores in which the person holds a permission. None, if Muster's catalogue has no stores.
 * @param {string} access
 * @param {string} permission
 */
async function storesWith(access, permission) {
  const { resources = [] } = await ask(access, "/team/me/resources", { type: "store", permission });
  return resources.map(({ id }) => id);
}

/**
 * @param {URL} redirectUri
 * @param {{ organization?: string, prompt?: string }} wishes
 * @returns {Promise<{ url: URL, attempt: Attempt }>}
 */
export async function startSignIn(redirectUri, wishes) {
  const attempt = { state: oidc.randomState(), nonce: oidc.randomNonce(), verifier: oidc.randomPKCECodeVerifier() };
  const url = oidc.buildAuthorizationUrl(config, {
    ...wishes,
    redirect_uri: redirectUri.href,
    scope: "openid profile email permissions offline_access",
    state: attempt.state,
    nonce: attempt.nonce,
    code_challenge: await oidc.calculatePKCECodeChallenge(attempt.verifier),
    code_challenge_method: "S256",
  });
  return { url, attempt };
}

/**
 * @param {URL} callback The URL that the browser came back to.
 * @param {Attempt} attempt
 * @returns {Promise<Tokens | { refusal: string }>}
 */
export async function finishSignIn(callback, { state, nonce, verifier }) {
  try {
    return await tokensOf(await oidc.authorizationCodeGrant(config, callback, { expectedState: state, expectedNonce: nonce, pkceCodeVerifier: verifier }));
  } catch (error) {
    if (error instanceof oidc.AuthorizationResponseError || error instanceof oidc.ResponseBodyError) {
      return { refusal: error.error_description ?? error.error };
    }
    throw error;
  }
}

/**
 * New tokens, with the role and permissions of this moment. The old refresh token is spent.
 * @param {Tokens} tokens
 */
export async function refresh(tokens) {
  try {
    return await tokensOf(await oidc.refreshTokenGrant(config, tokens.refresh));
  } catch (error) {
    throw error instanceof oidc.ResponseBodyError && error.error === "invalid_grant" ? new SignedOut() : error;
  }
}

/** @param {Tokens} tokens */
export const revoke = (tokens) => oidc.tokenRevocation(config, tokens.refresh);

/**
 * Whether the person holds a permission in a store right now, whatever their token says.
 * @param {Tokens} tokens
 * @param {string} permission
 * @param {string} store
 */
export async function isAllowed({ access }, permission, store) {
  const there = await ask(access, "/authorize", { permission, resource: `store:${store}` });
  // In a store that Muster does not know, only the roles that apply everywhere count.
  const isUnknown = there.code === "unknown_resource" || there.errors?.resource !== undefined;
  return (isUnknown ? await ask(access, "/authorize", { permission }) : there).allowed === true;
}

/**
 * Where the browser signs out of Muster, and so of every application.
 * @param {Tokens} tokens
 * @param {URL} afterwards
 */
export const signOutUrl = (tokens, afterwards) =>
  oidc.buildEndSessionUrl(config, { id_token_hint: tokens.id, post_logout_redirect_uri: afterwards.href });

/** @param {Claims} claims */
export const teamUrl = ({ org_id }) => new URL(`/t/${encodeURIComponent(org_id)}/team`, issuer);

/**
 * Validates a logout token, as section 2.6 of OpenID Connect Back-Channel Logout says.
 * @param {string} token
 * @returns {Promise<string | undefined>} The `sid` that has ended, or nothing if the token is not valid.
 */
export async function readLogoutToken(token) {
  try {
    /** @type {import("jose").JWTVerifyResult} */
    const verified = await jwtVerify(token, keys, {
      algorithms: ["RS256"],
      typ: "logout+jwt",
      issuer: metadata.issuer,
      audience: clientId,
      requiredClaims: ["iat", "exp", "jti"],
      clockTolerance: 30,
    });
    const { payload } = verified;
    const event = /** @type {Record<string, unknown> | null | undefined} */ (payload.events)?.[LOGOUT_EVENT];
    const isLogout = typeof event === "object" && event !== null && !("nonce" in payload);
    return isLogout && typeof payload.sid === "string" ? payload.sid : undefined;
  } catch (error) {
    // Keys that are out of reach or out of date are no fault of the token. Muster sends it again after a 5xx.
    if (!(error instanceof errors.JOSEError) || /^ERR_(JWKS_|JOSE_GENERIC)/.test(error.code)) throw error;
    return undefined;
  }
}

import { randomBytes } from "node:crypto";
import { callJson } from "../../scripts/lib/muster.js";
import type { Mailbox } from "./mailbox.js";

export const PASSWORD = "correct horse battery";
export const ROLE = { admin: 2, manager: 3, agent: 4, viewer: 5 } as const;
export type RoleName = keyof typeof ROLE;

/** Someone who is signed in, and the organization they act in. */
export interface Account {
  userId: number;
  name: string;
  email: string;
  password: string;
  token: string;
  tenant: string;
}

interface SignedIn {
  user: { id: number };
  access_token: string;
}

const uniqueSuffix = () => randomBytes(4).toString("hex");

/** Tests share a server, so each needs addresses of its own. */
export const uniqueEmail = (stem = "person") => `${stem}-${uniqueSuffix()}@example.com`;

const tokenOf = (link: string) => new URL(link).searchParams.get("token");

/** Arranges state over REST, so that a test drives only the pages it is about. */
export class Api {
  constructor(
    private readonly url: string,
    private readonly mailbox: Mailbox,
  ) {}

  /** Calls a route under `/api/v1`. Any answer but 2xx throws. */
  async call<Answer = unknown>(caller: Account | null, method: string, path: string, body?: object): Promise<Answer> {
    const headers = caller && { authorization: `Bearer ${caller.token}`, "x-tenant": caller.tenant };
    return (await callJson(method, `${this.url}/api/v1${path}`, headers ?? {}, body)) as Answer;
  }

  /** A new account that owns a new organization. Its address is not verified yet. */
  async register({
    name = "Olive Owner",
    email = uniqueEmail("owner"),
    tenant = `store-${uniqueSuffix()}`,
    tenantName = "Corner Store",
  } = {}): Promise<Account> {
    return this.createAccount("/auth/register", { name, email, tenant }, { email, tenant: { id: tenant, name: tenantName } });
  }

  /** Confirms an address with the mail that registering sent. */
  async confirmEmail(account: Account): Promise<void> {
    const link = await this.mailbox.waitForLink(account.email, "/verify-email");
    await this.call(account, "POST", "/auth/email/verify", { token: tokenOf(link) });
  }

  /** Invites an address, and waits for the link in its mail. */
  async invite(sender: Account, role: RoleName = "viewer", email = uniqueEmail(role)) {
    const { invitation } = await this.call<{ invitation: { id: number } }>(sender, "POST", "/team/invite", {
      email,
      role_id: ROLE[role],
    });
    return { id: invitation.id, email, link: await this.mailbox.waitForLink(email, "/invitations/accept") };
  }

  /** A new account that has accepted an invitation. `memberId` is the id in member routes. */
  async addMember(
    sender: Account,
    role: RoleName = "viewer",
    { name = "Morgan Member", email = uniqueEmail(role) } = {},
  ): Promise<Account & { memberId: number }> {
    const { link } = await this.invite(sender, role, email);
    const person = { name, email, tenant: sender.tenant };
    const account = await this.createAccount("/invitations/accept", person, { token: tokenOf(link) });
    const { members } = await this.call<{ members: { id: number; user: { id: number } }[] }>(sender, "GET", "/team");
    const member = members.find(({ user }) => user.id === account.userId);
    if (!member) throw new Error(`${email} accepted, but is not among the members`);
    return { ...account, memberId: member.id };
  }

  /** Accepts an invitation as someone new. */
  async accept(link: string, name: string): Promise<void> {
    await this.call(null, "POST", "/invitations/accept", { token: tokenOf(link), name, password: PASSWORD, password_confirmation: PASSWORD });
  }

  /** Creates a group with these members, and gives its id. */
  async createGroup(owner: Account, name: string, members: { memberId: number }[] = []): Promise<number> {
    const { group } = await this.call<{ group: { id: number } }>(owner, "POST", "/team/groups", { name });
    for (const { memberId } of members) await this.call(owner, "PUT", `/team/groups/${group.id}/members/${memberId}`);
    return group.id;
  }

  async createJoinLink(maker: Account, role: RoleName, options: { domains?: string[]; approval?: boolean } = {}) {
    const body = { role_id: ROLE[role], ...options };
    const { join_link, url } = await this.call<{ join_link: { id: number }; url: string }>(maker, "POST", "/team/join-links", body);
    return { id: join_link.id, url };
  }

  private async createAccount(path: string, person: Pick<Account, "name" | "email" | "tenant">, fields: object) {
    const body = { name: person.name, password: PASSWORD, password_confirmation: PASSWORD, ...fields };
    const { user, access_token } = await this.call<SignedIn>(null, "POST", path, body);
    return { ...person, userId: user.id, password: PASSWORD, token: access_token };
  }
}

ALTER TABLE users ADD COLUMN disabled_at INTEGER;
-- Set on the accounts that may open the operator's console.
ALTER TABLE users ADD COLUMN operator_since INTEGER;
CREATE INDEX users_operators ON users (id) WHERE operator_since IS NOT NULL;

ALTER TABLE tenants ADD COLUMN seat_limit INTEGER;
ALTER TABLE tenants ADD COLUMN suspended_at INTEGER;
ALTER TABLE tenants ADD COLUMN search_text TEXT NOT NULL DEFAULT '';
CREATE INDEX tenants_newest ON tenants (created_at, id) WHERE deleted_at IS NULL;
CREATE INDEX members_suspended ON members (tenant_id) WHERE status = 'suspended';

ALTER TABLE invitations ADD COLUMN message TEXT;

-- People who were removed, or left while suspended. A row outlasts its account, and a change of its address.
CREATE TABLE removals (
    tenant_id TEXT NOT NULL REFERENCES tenants,
    address_hash TEXT NOT NULL,
    user_id INTEGER NOT NULL,
    by_operator BOOLEAN NOT NULL,
    PRIMARY KEY (tenant_id, address_hash)
);
CREATE INDEX removals_user ON removals (user_id, tenant_id);

CREATE TABLE operator_keys (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    name TEXT NOT NULL,
    secret_hash TEXT NOT NULL UNIQUE,
    hint TEXT NOT NULL,
    last_used_at INTEGER,
    created_at INTEGER NOT NULL
);

-- details is a JSON object.
CREATE TABLE operator_log (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    action TEXT NOT NULL,
    author_kind TEXT NOT NULL,
    author_id INTEGER,
    author_name TEXT,
    details TEXT NOT NULL,
    created_at INTEGER NOT NULL
);

-- A webhook without a tenant is the operator's. The column is replaced, since SQLite cannot make one optional.
DROP INDEX webhooks_tenant;
ALTER TABLE webhooks ADD COLUMN optional_tenant_id TEXT REFERENCES tenants;
UPDATE webhooks SET optional_tenant_id = tenant_id;
ALTER TABLE webhooks DROP COLUMN tenant_id;
ALTER TABLE webhooks RENAME COLUMN optional_tenant_id TO tenant_id;
CREATE INDEX webhooks_tenant ON webhooks (tenant_id);

-- What an operator's webhook has no deliveries for yet: a span of one tenant's log, or an account's event and body.
-- It references nothing, so that deleting a webhook can neither fail nor hold up a tenant's change.
CREATE TABLE webhook_backlog (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    webhook_id INTEGER NOT NULL,
    tenant_id TEXT,
    queued_through INTEGER,
    last_entry INTEGER,
    event TEXT,
    body TEXT
);
CREATE INDEX webhook_backlog_webhook ON webhook_backlog (webhook_id, id);

-- The OpenID Connect clients. One without a secret is public. Lists of URIs are separated by spaces.
CREATE TABLE applications (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    client_id TEXT NOT NULL UNIQUE,
    name TEXT NOT NULL,
    secret_hash TEXT,
    tenant_id TEXT REFERENCES tenants,
    redirect_uris TEXT NOT NULL,
    post_logout_redirect_uris TEXT NOT NULL,
    backchannel_logout_uri TEXT,
    created_at INTEGER NOT NULL
);

-- A key is published first, signs from used_from on, and loses its private half when it is retired.
CREATE TABLE signing_keys (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    kid TEXT NOT NULL UNIQUE,
    modulus TEXT NOT NULL,
    private_key TEXT,
    used_from INTEGER,
    retired_at INTEGER,
    created_at INTEGER NOT NULL
);

-- A row that has lost its session or its member has ended, and waits for its application to be told.
CREATE TABLE application_sessions (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    sid TEXT NOT NULL UNIQUE,
    application_id INTEGER NOT NULL REFERENCES applications ON DELETE CASCADE,
    session_id INTEGER REFERENCES sessions ON DELETE SET NULL,
    member_id INTEGER REFERENCES members ON DELETE SET NULL,
    user_id INTEGER NOT NULL,
    created_at INTEGER NOT NULL,
    UNIQUE (session_id, application_id, member_id)
);
CREATE INDEX application_sessions_member ON application_sessions (member_id);
CREATE INDEX application_sessions_ended ON application_sessions (id) WHERE session_id IS NULL OR member_id IS NULL;

-- An authorization code, and all the tokens that came of it. The generation is 0 until the code is used, and then
-- counts the refresh tokens. The tenant is that of the latest tokens.
CREATE TABLE application_grants (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    handle TEXT NOT NULL UNIQUE,
    application_id INTEGER NOT NULL REFERENCES applications ON DELETE CASCADE,
    session_id INTEGER NOT NULL REFERENCES sessions ON DELETE CASCADE,
    tenant_id TEXT NOT NULL,
    scope TEXT NOT NULL,
    code_hash TEXT NOT NULL UNIQUE,
    redirect_uri TEXT NOT NULL,
    code_challenge TEXT,
    nonce TEXT,
    auth_time INTEGER NOT NULL,
    generation INTEGER NOT NULL,
    issued_at INTEGER NOT NULL
);
CREATE INDEX application_grants_session ON application_grants (session_id, application_id, id);

-- The sub and sid of a back-channel logout, as JSON.
ALTER TABLE outbox ADD COLUMN logout TEXT;

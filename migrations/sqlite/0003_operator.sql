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

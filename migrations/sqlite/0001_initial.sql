-- Times are seconds since 1970. AUTOINCREMENT keeps ids from being reused.
-- Role ids 1 to 5 are the system roles, which have no row; so no column references roles.

CREATE TABLE meta (
    name TEXT NOT NULL PRIMARY KEY,
    value TEXT NOT NULL
);

CREATE TABLE catalogue_ids (
    kind TEXT NOT NULL,
    name TEXT NOT NULL,
    id INTEGER NOT NULL,
    PRIMARY KEY (kind, name)
);

CREATE TABLE catalogue_states (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    grants TEXT NOT NULL,
    since INTEGER NOT NULL
);

CREATE TABLE users (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    email TEXT NOT NULL UNIQUE,
    name TEXT NOT NULL,
    search_text TEXT NOT NULL,
    password_hash TEXT NOT NULL,
    email_verified BOOLEAN NOT NULL,
    totp_secret TEXT,
    totp_pending TEXT,
    totp_last_step INTEGER NOT NULL DEFAULT 0,
    created_at INTEGER NOT NULL
);

CREATE TABLE recovery_codes (
    user_id INTEGER NOT NULL REFERENCES users ON DELETE CASCADE,
    code_hash TEXT NOT NULL,
    PRIMARY KEY (user_id, code_hash)
);

CREATE TABLE account_links (
    token_hash TEXT NOT NULL PRIMARY KEY,
    user_id INTEGER NOT NULL REFERENCES users ON DELETE CASCADE,
    purpose TEXT NOT NULL,
    email TEXT NOT NULL,
    state TEXT NOT NULL,
    expires_at INTEGER NOT NULL
);
CREATE INDEX account_links_user ON account_links (user_id);

-- A deleted tenant keeps its row, so that its id is never reused.
CREATE TABLE tenants (
    id TEXT NOT NULL PRIMARY KEY,
    name TEXT NOT NULL,
    require_two_factor BOOLEAN NOT NULL DEFAULT FALSE,
    idle_days INTEGER NOT NULL DEFAULT 30,
    review_interval_days INTEGER NOT NULL DEFAULT 30,
    reviewed_at INTEGER,
    review_reminded BOOLEAN NOT NULL DEFAULT FALSE,
    member_count INTEGER NOT NULL DEFAULT 0,
    has_webhooks BOOLEAN NOT NULL DEFAULT FALSE,
    has_custom_roles BOOLEAN NOT NULL DEFAULT FALSE,
    next_deadline INTEGER,
    log_length INTEGER NOT NULL DEFAULT 0,
    log_head TEXT NOT NULL,
    logged_at INTEGER NOT NULL DEFAULT 0,
    created_at INTEGER NOT NULL,
    deleted_at INTEGER
);
CREATE INDEX tenants_deadline ON tenants (next_deadline) WHERE next_deadline IS NOT NULL;

CREATE TABLE roles (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    tenant_id TEXT NOT NULL REFERENCES tenants,
    name TEXT NOT NULL,
    description TEXT NOT NULL,
    permissions TEXT NOT NULL
);
CREATE INDEX roles_tenant ON roles (tenant_id);
INSERT INTO sqlite_sequence (name, seq) VALUES ('roles', 5);

CREATE TABLE role_states (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    tenant_id TEXT NOT NULL REFERENCES tenants,
    role_id INTEGER NOT NULL,
    name TEXT NOT NULL,
    permissions TEXT NOT NULL,
    since INTEGER NOT NULL
);
CREATE INDEX role_states_tenant ON role_states (tenant_id, role_id);

CREATE TABLE members (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    tenant_id TEXT NOT NULL REFERENCES tenants,
    user_id INTEGER NOT NULL REFERENCES users,
    role_id INTEGER NOT NULL,
    status TEXT NOT NULL,
    joined_by_mail BOOLEAN NOT NULL,
    invited_by_id INTEGER,
    invited_by_name TEXT,
    joined_at INTEGER NOT NULL,
    last_active_at INTEGER,
    suspended_at INTEGER,
    access_expires_at INTEGER,
    access_set_by INTEGER,
    access_reminded BOOLEAN NOT NULL DEFAULT FALSE,
    role_until INTEGER,
    fallback_role_id INTEGER,
    role_set_by INTEGER,
    role_reminded BOOLEAN NOT NULL DEFAULT FALSE,
    temporary_grantor TEXT,
    version INTEGER NOT NULL DEFAULT 1,
    UNIQUE (user_id, tenant_id)
);
CREATE INDEX members_tenant ON members (tenant_id, id);
CREATE UNIQUE INDEX members_one_owner ON members (tenant_id) WHERE role_id = 1;
CREATE INDEX members_access_end ON members (tenant_id, access_expires_at) WHERE access_expires_at IS NOT NULL;
CREATE INDEX members_role_end ON members (tenant_id, role_until) WHERE role_until IS NOT NULL;

CREATE TABLE member_states (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    tenant_id TEXT NOT NULL,
    member_id INTEGER NOT NULL,
    user_id INTEGER NOT NULL,
    name TEXT NOT NULL,
    email TEXT NOT NULL,
    role_id INTEGER NOT NULL,
    status TEXT,
    since INTEGER NOT NULL
);
CREATE INDEX member_states_tenant ON member_states (tenant_id, member_id, since);

-- member_id is set on a sign-in that came from an invitation's link, which opens that membership only.
CREATE TABLE sessions (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    nonce TEXT NOT NULL,
    user_id INTEGER NOT NULL REFERENCES users ON DELETE CASCADE,
    member_id INTEGER REFERENCES members ON DELETE CASCADE,
    device TEXT NOT NULL,
    created_at INTEGER NOT NULL,
    last_used_at INTEGER NOT NULL,
    expires_at INTEGER NOT NULL
);
CREATE INDEX sessions_user ON sessions (user_id);
CREATE INDEX sessions_member ON sessions (member_id) WHERE member_id IS NOT NULL;

CREATE TABLE api_keys (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    member_id INTEGER NOT NULL REFERENCES members ON DELETE CASCADE,
    name TEXT NOT NULL,
    role_id INTEGER NOT NULL,
    secret_hash TEXT NOT NULL UNIQUE,
    hint TEXT NOT NULL,
    expires_at INTEGER,
    last_used_at INTEGER,
    created_at INTEGER NOT NULL
);
CREATE INDEX api_keys_member ON api_keys (member_id);

CREATE TABLE invitations (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    tenant_id TEXT NOT NULL REFERENCES tenants,
    email TEXT NOT NULL,
    name TEXT,
    search_text TEXT NOT NULL,
    role_id INTEGER NOT NULL,
    state TEXT NOT NULL,
    sender_member_id INTEGER NOT NULL,
    sender_key_id INTEGER,
    sender_user_id INTEGER NOT NULL,
    sender_name TEXT NOT NULL,
    sender_was_temporary BOOLEAN NOT NULL,
    delivery TEXT NOT NULL,
    delivery_error TEXT,
    access_expires_at INTEGER,
    expires_at INTEGER NOT NULL,
    created_at INTEGER NOT NULL
);
CREATE UNIQUE INDEX invitations_open ON invitations (tenant_id, email) WHERE state = 'open';
CREATE INDEX invitations_tenant ON invitations (tenant_id, id);

-- maker_member_id is set on a hand-over link, and null on a mailed one.
CREATE TABLE invitation_links (
    token_hash TEXT NOT NULL PRIMARY KEY,
    invitation_id INTEGER NOT NULL REFERENCES invitations ON DELETE CASCADE,
    maker_member_id INTEGER,
    maker_key_id INTEGER,
    replaced_at INTEGER
);
CREATE INDEX invitation_links_invitation ON invitation_links (invitation_id);

CREATE TABLE ownership_offers (
    tenant_id TEXT NOT NULL PRIMARY KEY REFERENCES tenants,
    member_id INTEGER NOT NULL UNIQUE REFERENCES members ON DELETE CASCADE,
    expires_at INTEGER NOT NULL
);

-- entry is the JSON that was hashed, with its hash. The other columns repeat its fields for filtering.
CREATE TABLE activity (
    tenant_id TEXT NOT NULL,
    id INTEGER NOT NULL,
    action TEXT NOT NULL,
    actor_id INTEGER,
    subject_id INTEGER,
    created_at INTEGER NOT NULL,
    entry TEXT NOT NULL,
    PRIMARY KEY (tenant_id, id)
);
CREATE INDEX activity_action ON activity (tenant_id, action, id);
CREATE INDEX activity_actor ON activity (tenant_id, actor_id, id);
CREATE INDEX activity_subject ON activity (tenant_id, subject_id, id) WHERE subject_id IS NOT NULL;
CREATE INDEX activity_time ON activity (tenant_id, created_at, id);

-- record holds a completed review's lines as JSON.
CREATE TABLE reviews (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    tenant_id TEXT NOT NULL REFERENCES tenants,
    last_member_id INTEGER NOT NULL,
    opened_by_id INTEGER NOT NULL,
    opened_by_name TEXT NOT NULL,
    opened_at INTEGER NOT NULL,
    completed_by_id INTEGER,
    completed_by_name TEXT,
    completed_at INTEGER,
    log_head TEXT,
    record TEXT
);
CREATE INDEX reviews_tenant ON reviews (tenant_id, id);
CREATE UNIQUE INDEX reviews_one_open ON reviews (tenant_id) WHERE completed_at IS NULL;

CREATE TABLE review_decisions (
    member_id INTEGER PRIMARY KEY REFERENCES members ON DELETE CASCADE,
    review_id INTEGER NOT NULL REFERENCES reviews ON DELETE CASCADE,
    member_version INTEGER NOT NULL,
    decision TEXT NOT NULL,
    role_id INTEGER,
    note TEXT,
    decided_by_id INTEGER NOT NULL,
    decided_by_name TEXT NOT NULL,
    decided_at INTEGER NOT NULL
);
CREATE INDEX review_decisions_review ON review_decisions (review_id);

CREATE TABLE webhooks (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    tenant_id TEXT NOT NULL REFERENCES tenants,
    url TEXT NOT NULL,
    events TEXT NOT NULL,
    secret TEXT NOT NULL,
    maker_member_id INTEGER NOT NULL,
    maker_key_id INTEGER,
    maker_user_id INTEGER NOT NULL,
    maker_name TEXT NOT NULL,
    created_at INTEGER NOT NULL
);
CREATE INDEX webhooks_tenant ON webhooks (tenant_id);

CREATE TABLE webhook_deliveries (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    webhook_id INTEGER NOT NULL REFERENCES webhooks ON DELETE CASCADE,
    message_id TEXT NOT NULL,
    event TEXT NOT NULL,
    body TEXT NOT NULL,
    status TEXT NOT NULL,
    attempts INTEGER NOT NULL DEFAULT 0,
    response_status INTEGER,
    error TEXT,
    attempted_at INTEGER,
    created_at INTEGER NOT NULL
);
CREATE INDEX webhook_deliveries_webhook ON webhook_deliveries (webhook_id, id);

-- A job is a sealed letter or a webhook delivery. While it is claimed, run_at is the end of its lease.
CREATE TABLE outbox (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    lane TEXT NOT NULL,
    letter TEXT,
    invitation_id INTEGER REFERENCES invitations ON DELETE CASCADE,
    link_hash TEXT REFERENCES account_links ON DELETE CASCADE,
    delivery_id INTEGER REFERENCES webhook_deliveries ON DELETE CASCADE,
    attempts INTEGER NOT NULL DEFAULT 0,
    lease TEXT,
    run_at INTEGER NOT NULL,
    created_at INTEGER NOT NULL
);
CREATE INDEX outbox_due ON outbox (lane, run_at, id);
CREATE INDEX outbox_invitation ON outbox (invitation_id) WHERE invitation_id IS NOT NULL;
CREATE INDEX outbox_link ON outbox (link_hash) WHERE link_hash IS NOT NULL;
CREATE INDEX outbox_delivery ON outbox (delivery_id) WHERE delivery_id IS NOT NULL;

CREATE TABLE rate_limits (
    counter TEXT NOT NULL PRIMARY KEY,
    uses INTEGER NOT NULL,
    expires_at INTEGER NOT NULL
);

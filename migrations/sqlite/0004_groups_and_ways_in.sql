-- A deleted group keeps its row, so that its slug is never reused.
CREATE TABLE team_groups (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    tenant_id TEXT NOT NULL REFERENCES tenants,
    slug TEXT NOT NULL,
    name TEXT NOT NULL,
    created_at INTEGER NOT NULL,
    deleted_at INTEGER,
    -- The rest is set only on a directory's groups. The rule with the lowest rank comes first.
    directory_name TEXT,
    external_id TEXT,
    updated_at INTEGER,
    rule_role_id INTEGER,
    rule_rank INTEGER,
    UNIQUE (tenant_id, slug)
);

CREATE TABLE group_members (
    group_id INTEGER NOT NULL REFERENCES team_groups ON DELETE CASCADE,
    member_id INTEGER NOT NULL REFERENCES members ON DELETE CASCADE,
    PRIMARY KEY (group_id, member_id)
);
CREATE INDEX group_members_member ON group_members (member_id);

-- Slugs are separated by spaces. A member's repeat group_members, so that a permission check needs no further join.
ALTER TABLE members ADD COLUMN group_slugs TEXT NOT NULL DEFAULT '';
ALTER TABLE member_states ADD COLUMN group_slugs TEXT NOT NULL DEFAULT '';
ALTER TABLE invitations ADD COLUMN group_slugs TEXT NOT NULL DEFAULT '';

ALTER TABLE tenants ADD COLUMN has_groups BOOLEAN NOT NULL DEFAULT FALSE;
ALTER TABLE tenants ADD COLUMN has_requests BOOLEAN NOT NULL DEFAULT FALSE;

-- role_name outlasts the role. basis is set if what the maker granted was flagged at the time.
CREATE TABLE join_links (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    tenant_id TEXT NOT NULL REFERENCES tenants,
    token_hash TEXT NOT NULL UNIQUE,
    role_id INTEGER NOT NULL,
    role_name TEXT NOT NULL,
    domains TEXT NOT NULL,
    max_uses INTEGER,
    uses INTEGER NOT NULL DEFAULT 0,
    needs_approval BOOLEAN NOT NULL,
    maker_member_id INTEGER NOT NULL,
    maker_key_id INTEGER,
    maker_user_id INTEGER NOT NULL,
    maker_name TEXT NOT NULL,
    basis TEXT,
    expires_at INTEGER NOT NULL,
    revoked_at INTEGER,
    created_at INTEGER NOT NULL
);
CREATE INDEX join_links_tenant ON join_links (tenant_id, id);

-- joined_at is null for someone who has only asked.
CREATE TABLE join_link_uses (
    link_id INTEGER NOT NULL REFERENCES join_links ON DELETE CASCADE,
    user_id INTEGER NOT NULL REFERENCES users ON DELETE CASCADE,
    joined_at INTEGER,
    PRIMARY KEY (link_id, user_id)
);
CREATE INDEX join_link_uses_user ON join_link_uses (user_id);

-- The sealed token of the join link to which someone returns once their address is confirmed.
ALTER TABLE users ADD COLUMN awaited_link TEXT;

-- A request without a member is one to join.
CREATE TABLE access_requests (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    tenant_id TEXT NOT NULL REFERENCES tenants,
    user_id INTEGER NOT NULL REFERENCES users ON DELETE CASCADE,
    member_id INTEGER,
    link_id INTEGER,
    was_removed BOOLEAN NOT NULL,
    role_id INTEGER NOT NULL,
    role_name TEXT NOT NULL,
    reason TEXT,
    minutes INTEGER,
    status TEXT NOT NULL,
    decided_by_id INTEGER,
    decided_by_name TEXT,
    decided_at INTEGER,
    note TEXT,
    expires_at INTEGER NOT NULL,
    created_at INTEGER NOT NULL
);
CREATE UNIQUE INDEX access_requests_open ON access_requests (tenant_id, user_id) WHERE status = 'pending';
CREATE INDEX access_requests_tenant ON access_requests (tenant_id, id);
CREATE INDEX access_requests_user ON access_requests (user_id);

CREATE TABLE domains (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    tenant_id TEXT NOT NULL REFERENCES tenants,
    domain TEXT NOT NULL,
    challenge TEXT NOT NULL,
    verified_at INTEGER,
    created_at INTEGER NOT NULL,
    UNIQUE (tenant_id, domain)
);
CREATE UNIQUE INDEX domains_one_holder ON domains (domain) WHERE verified_at IS NOT NULL;

-- Another issuer or client is another row.
CREATE TABLE sso_connections (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    tenant_id TEXT NOT NULL UNIQUE REFERENCES tenants,
    issuer TEXT NOT NULL,
    client_id TEXT NOT NULL,
    client_secret TEXT NOT NULL,
    default_role_id INTEGER,
    tested_at INTEGER,
    created_at INTEGER NOT NULL
);

CREATE TABLE sso_identities (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    connection_id INTEGER NOT NULL REFERENCES sso_connections ON DELETE CASCADE,
    subject TEXT NOT NULL,
    -- The latest that the provider gave at a verified domain.
    email TEXT NOT NULL,
    user_id INTEGER NOT NULL REFERENCES users ON DELETE CASCADE,
    created_at INTEGER NOT NULL,
    UNIQUE (connection_id, subject),
    UNIQUE (user_id, connection_id)
);
CREATE INDEX sso_identities_email ON sso_identities (connection_id, email);

-- What authentication needs is on the rows that it already reads. Lists are separated by spaces.
ALTER TABLE tenants ADD COLUMN verified_domains TEXT NOT NULL DEFAULT '';
ALTER TABLE tenants ADD COLUMN sso_required BOOLEAN NOT NULL DEFAULT FALSE;
ALTER TABLE tenants ADD COLUMN sso_two_factor BOOLEAN NOT NULL DEFAULT FALSE;
ALTER TABLE tenants ADD COLUMN has_directory BOOLEAN NOT NULL DEFAULT FALSE;
ALTER TABLE members ADD COLUMN identity_id INTEGER REFERENCES sso_identities ON DELETE SET NULL;
CREATE INDEX members_identity ON members (identity_id) WHERE identity_id IS NOT NULL;
ALTER TABLE members ADD COLUMN is_managed BOOLEAN NOT NULL DEFAULT FALSE;
ALTER TABLE members ADD COLUMN has_mapped_role BOOLEAN NOT NULL DEFAULT FALSE;
-- Set once a managed member has had an address in a verified domain, as opposed to being a guest.
ALTER TABLE members ADD COLUMN is_staff BOOLEAN NOT NULL DEFAULT FALSE;
-- A session that began by single sign-on opens only the memberships of its identities.
ALTER TABLE sessions ADD COLUMN by_sso BOOLEAN NOT NULL DEFAULT FALSE;
ALTER TABLE sessions ADD COLUMN identity_ids TEXT NOT NULL DEFAULT '';
ALTER TABLE sessions ADD COLUMN provider_asked_at INTEGER;

CREATE TABLE scim_tokens (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    tenant_id TEXT NOT NULL REFERENCES tenants,
    name TEXT NOT NULL,
    secret_hash TEXT NOT NULL UNIQUE,
    hint TEXT NOT NULL,
    last_used_at INTEGER,
    created_at INTEGER NOT NULL
);
CREATE INDEX scim_tokens_tenant ON scim_tokens (tenant_id);

-- attributes is the JSON that was sent. user_name and addresses are in lower case.
CREATE TABLE directory_users (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    tenant_id TEXT NOT NULL REFERENCES tenants,
    user_name TEXT NOT NULL,
    external_id TEXT,
    email TEXT,
    addresses TEXT NOT NULL,
    is_active BOOLEAN NOT NULL,
    has_suspended BOOLEAN NOT NULL DEFAULT FALSE,
    member_id INTEGER UNIQUE REFERENCES members ON DELETE SET NULL,
    -- Outlasts the membership, so that leaving and coming back does not shed the record.
    user_id INTEGER REFERENCES users ON DELETE SET NULL,
    attributes TEXT NOT NULL,
    created_at INTEGER NOT NULL,
    updated_at INTEGER NOT NULL,
    UNIQUE (tenant_id, user_name),
    UNIQUE (tenant_id, email)
);
CREATE INDEX directory_users_tenant ON directory_users (tenant_id, id);
CREATE INDEX directory_users_account ON directory_users (user_id) WHERE user_id IS NOT NULL;
CREATE INDEX directory_users_external ON directory_users (tenant_id, external_id);

-- As the directory has it, with people who are not members. group_members follows it.
CREATE TABLE directory_group_users (
    group_id INTEGER NOT NULL REFERENCES team_groups ON DELETE CASCADE,
    user_id INTEGER NOT NULL REFERENCES directory_users ON DELETE CASCADE,
    PRIMARY KEY (group_id, user_id)
);
CREATE INDEX directory_group_users_user ON directory_group_users (user_id);

CREATE TABLE directory_requests (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    tenant_id TEXT NOT NULL,
    method TEXT NOT NULL,
    path TEXT NOT NULL,
    status INTEGER NOT NULL,
    error TEXT,
    created_at INTEGER NOT NULL
);
CREATE INDEX directory_requests_tenant ON directory_requests (tenant_id, id);

-- credential_id and public_key, a COSE key, are in base64url.
CREATE TABLE passkeys (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    user_id INTEGER NOT NULL REFERENCES users ON DELETE CASCADE,
    credential_id TEXT NOT NULL UNIQUE,
    public_key TEXT NOT NULL,
    sign_count INTEGER NOT NULL,
    name TEXT NOT NULL,
    host TEXT NOT NULL,
    last_used_at INTEGER,
    created_at INTEGER NOT NULL
);
CREATE INDEX passkeys_user ON passkeys (user_id);
ALTER TABLE users ADD COLUMN passkey_handle TEXT;
ALTER TABLE users ADD COLUMN has_passkeys BOOLEAN NOT NULL DEFAULT FALSE;

CREATE TABLE spent_challenges (
    challenge TEXT NOT NULL PRIMARY KEY,
    expires_at INTEGER NOT NULL
);

-- confirmed_at is when a passkey last stood in for the password. longest_pause is the most seconds between two uses.
ALTER TABLE sessions ADD COLUMN passkey_id INTEGER REFERENCES passkeys ON DELETE SET NULL;
CREATE INDEX sessions_passkey ON sessions (passkey_id) WHERE passkey_id IS NOT NULL;
ALTER TABLE sessions ADD COLUMN confirmed_at INTEGER;
ALTER TABLE sessions ADD COLUMN longest_pause INTEGER NOT NULL DEFAULT 0;
ALTER TABLE tenants ADD COLUMN session_idle_minutes INTEGER;
ALTER TABLE tenants ADD COLUMN session_lifetime_hours INTEGER;

-- A device is known by its name and its network together.
CREATE TABLE security_events (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    user_id INTEGER NOT NULL REFERENCES users ON DELETE CASCADE,
    action TEXT NOT NULL,
    method TEXT,
    detail TEXT,
    device TEXT,
    ip_address TEXT,
    network TEXT,
    created_at INTEGER NOT NULL
);
CREATE INDEX security_events_user ON security_events (user_id, id);
-- Until it is set, there is no known device to tell a new one from.
ALTER TABLE users ADD COLUMN has_signed_in BOOLEAN NOT NULL DEFAULT FALSE;

-- What lets a large team be counted, sorted and searched without reading all of it. census is JSON.
ALTER TABLE tenants ADD COLUMN census TEXT NOT NULL DEFAULT '{}';
ALTER TABLE members ADD COLUMN search_text TEXT NOT NULL DEFAULT '';
UPDATE members SET search_text = (SELECT search_text FROM users WHERE id = members.user_id);
CREATE INDEX members_name ON members (tenant_id, substr(search_text, 1, 200), id);
CREATE INDEX members_role ON members (tenant_id, role_id, id);
CREATE INDEX members_activity ON members (tenant_id, COALESCE(last_active_at, 0), id);
CREATE INDEX members_idle ON members (tenant_id, COALESCE(last_active_at, joined_at));

-- A completed review's lines, each as JSON. The next start moves them here from reviews.record.
CREATE TABLE review_lines (
    review_id INTEGER NOT NULL REFERENCES reviews ON DELETE CASCADE,
    member_id INTEGER NOT NULL,
    item TEXT NOT NULL,
    PRIMARY KEY (review_id, member_id)
);
ALTER TABLE reviews ADD COLUMN line_count INTEGER NOT NULL DEFAULT 0;
ALTER TABLE reviews ADD COLUMN exempt_count INTEGER NOT NULL DEFAULT 0;
ALTER TABLE reviews ADD COLUMN uncovered_count INTEGER NOT NULL DEFAULT 0;

-- A deleted group keeps its row, so that its slug is never reused.
CREATE TABLE team_groups (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    tenant_id TEXT NOT NULL REFERENCES tenants,
    slug TEXT NOT NULL,
    name TEXT NOT NULL,
    created_at INTEGER NOT NULL,
    deleted_at INTEGER,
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

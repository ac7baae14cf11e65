-- confirmed_at is when a credential was made, or last vouched for. Without it, the credential is on hold.
ALTER TABLE passkeys ADD COLUMN confirmed_at INTEGER;
UPDATE passkeys SET confirmed_at = created_at;
ALTER TABLE api_keys ADD COLUMN confirmed_at INTEGER;
UPDATE api_keys SET confirmed_at = created_at;
-- The next start puts those on hold that a former Owner made.
ALTER TABLE scim_tokens ADD COLUMN confirmed_at INTEGER;
UPDATE scim_tokens SET confirmed_at = created_at;

-- Keeps single sign-on required of a member once the domain, link or record that covered them is gone.
ALTER TABLE members ADD COLUMN stays_under_sso BOOLEAN NOT NULL DEFAULT FALSE;

-- What `muster import` has brought in. It references nothing, as it must outlast all of that.
CREATE TABLE imported_lines (
    digest TEXT NOT NULL PRIMARY KEY,
    user_id INTEGER NOT NULL,
    role TEXT
);

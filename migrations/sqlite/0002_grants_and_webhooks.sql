-- Grants that await an independent reviewer. Each is to a member or to an open invitation.
CREATE TABLE grants (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    tenant_id TEXT NOT NULL REFERENCES tenants,
    member_id INTEGER REFERENCES members ON DELETE CASCADE,
    invitation_id INTEGER REFERENCES invitations ON DELETE CASCADE,
    kind TEXT NOT NULL,
    grantor_id INTEGER NOT NULL,
    grantor_name TEXT NOT NULL,
    basis TEXT NOT NULL
);
CREATE INDEX grants_tenant ON grants (tenant_id);
CREATE INDEX grants_member ON grants (member_id);
CREATE INDEX grants_invitation ON grants (invitation_id);

-- Format 1 kept only the grantor's name on a member.
INSERT INTO grants (tenant_id, member_id, kind, grantor_id, grantor_name, basis)
SELECT m.tenant_id, m.id, 'access',
       COALESCE((SELECT MIN(user_id) FROM member_states WHERE tenant_id = m.tenant_id AND name = m.temporary_grantor), 0),
       m.temporary_grantor, 'temporary_role'
FROM members m WHERE m.temporary_grantor IS NOT NULL;
INSERT INTO grants (tenant_id, invitation_id, kind, grantor_id, grantor_name, basis)
SELECT tenant_id, id, 'access', sender_user_id, sender_name, 'temporary_role'
FROM invitations WHERE sender_was_temporary AND state = 'open';
ALTER TABLE members DROP COLUMN temporary_grantor;
ALTER TABLE invitations DROP COLUMN sender_was_temporary;

ALTER TABLE tenants ADD COLUMN has_flagged_grants BOOLEAN NOT NULL DEFAULT FALSE;
UPDATE tenants SET has_flagged_grants = TRUE WHERE id IN (SELECT tenant_id FROM grants);
ALTER TABLE review_decisions ADD COLUMN is_independent BOOLEAN NOT NULL DEFAULT FALSE;
ALTER TABLE review_decisions ADD COLUMN basis TEXT;

CREATE INDEX invitations_address ON invitations (email) WHERE state = 'open';

-- queued_through is the last activity entry that a webhook has had its deliveries made for.
ALTER TABLE webhooks ADD COLUMN queued_through INTEGER NOT NULL DEFAULT 0;
UPDATE webhooks SET queued_through = (SELECT log_length FROM tenants WHERE id = webhooks.tenant_id);
ALTER TABLE webhooks ADD COLUMN disabled_reason TEXT;
ALTER TABLE webhooks ADD COLUMN resume_at INTEGER NOT NULL DEFAULT 0;
ALTER TABLE webhooks ADD COLUMN previous_secret TEXT;
ALTER TABLE webhooks ADD COLUMN previous_secret_until INTEGER;

-- A store at schema version 2, from pg_dump --inserts --no-owner. Later releases must migrate it; never make it again.

SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;

CREATE SCHEMA usher;

CREATE FUNCTION usher.record_change() RETURNS trigger
    LANGUAGE plpgsql
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
BEGIN
    IF TG_OP <> 'INSERT' THEN
        INSERT INTO "usher".changes (subject_id) SELECT DISTINCT subject_id FROM old_rows ORDER BY 1
            ON CONFLICT (subject_id) DO UPDATE SET xid = excluded.xid WHERE changes.xid <> excluded.xid;
    END IF;
    IF TG_OP <> 'DELETE' THEN
        INSERT INTO "usher".changes (subject_id) SELECT DISTINCT subject_id FROM new_rows ORDER BY 1
            ON CONFLICT (subject_id) DO UPDATE SET xid = excluded.xid WHERE changes.xid <> excluded.xid;
    END IF;
    RETURN NULL;
END $$;

CREATE FUNCTION usher.record_shared_change() RETURNS trigger
    LANGUAGE plpgsql
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
DECLARE
    -- A statement that changes more memberships than this is recorded by group.
    most_members CONSTANT integer := 1000;
    subjects text[] := '{}';
    groups   text[] := '{}';
    joined   text[] := '{}';
    tenants  text[] := '{}';
BEGIN
    IF TG_OP <> 'INSERT' THEN
        IF TG_TABLE_NAME = 'custom_roles' THEN
            tenants := ARRAY(SELECT DISTINCT tenant FROM old_rows);
        ELSIF TG_TABLE_NAME = 'group_members' AND (SELECT count(*) FROM old_rows) <= most_members THEN
            subjects := ARRAY(SELECT subject_id FROM old_rows);
        ELSE
            groups := ARRAY(SELECT DISTINCT group_id FROM old_rows);
        END IF;
    END IF;
    IF TG_OP <> 'DELETE' THEN
        IF TG_TABLE_NAME = 'custom_roles' THEN
            tenants := tenants || ARRAY(SELECT DISTINCT tenant FROM new_rows);
        ELSIF TG_TABLE_NAME <> 'group_members' THEN
            groups := groups || ARRAY(SELECT DISTINCT group_id FROM new_rows);
        ELSIF (SELECT count(*) FROM new_rows) <= most_members THEN
            subjects := subjects || ARRAY(SELECT subject_id FROM new_rows);
        ELSE
            joined := ARRAY(SELECT DISTINCT group_id FROM new_rows);
        END IF;
    END IF;
    IF cardinality(subjects) > 0 THEN
        INSERT INTO "usher".changes (subject_id) SELECT DISTINCT unnest(subjects) COLLATE "C" ORDER BY 1
            ON CONFLICT (subject_id) DO UPDATE SET xid = excluded.xid WHERE changes.xid <> excluded.xid;
    END IF;
    IF cardinality(groups || joined || tenants) > 0 THEN
        INSERT INTO "usher".shared_changes (kind, id)
            SELECT 'group', unnest(groups) UNION SELECT 'members', unnest(joined) UNION SELECT 'tenant', unnest(tenants)
            ORDER BY 1, 2
            ON CONFLICT (kind, id) DO UPDATE SET xid = excluded.xid WHERE shared_changes.xid <> excluded.xid;
    END IF;
    RETURN NULL;
END $$;

CREATE FUNCTION usher.refuse_change() RETURNS trigger
    LANGUAGE plpgsql
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
BEGIN
    RAISE EXCEPTION 'policy revisions are immutable' USING HINT = 'Push a new revision, or roll back.';
END $$;

CREATE FUNCTION usher.wake_followers() RETURNS trigger
    LANGUAGE plpgsql
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
BEGIN
    PERFORM pg_notify(TG_TABLE_SCHEMA, '');
    RETURN NULL;
END $$;

SET default_tablespace = '';

SET default_table_access_method = heap;

CREATE TABLE usher.assignments (
    subject_id text NOT NULL COLLATE pg_catalog."C",
    tenant text DEFAULT ''::text NOT NULL COLLATE pg_catalog."C",
    everywhere boolean DEFAULT false NOT NULL,
    role text NOT NULL COLLATE pg_catalog."C",
    expires_at timestamp with time zone,
    CONSTRAINT assignments_expires_at_check CHECK ((expires_at < '9999-01-01 00:00:00+00'::timestamp with time zone)),
    CONSTRAINT assignments_role_check CHECK ((role <> ''::text)),
    CONSTRAINT tenant_or_everywhere CHECK ((everywhere = (tenant = ''::text)))
);

CREATE TABLE usher.changes (
    subject_id text NOT NULL COLLATE pg_catalog."C",
    xid xid8 DEFAULT pg_current_xact_id() NOT NULL
);

CREATE TABLE usher.custom_roles (
    tenant text NOT NULL COLLATE pg_catalog."C",
    name text NOT NULL COLLATE pg_catalog."C",
    base text NOT NULL COLLATE pg_catalog."C",
    actions text[] NOT NULL,
    CONSTRAINT custom_roles_actions_check CHECK ((array_ndims(actions) = 1)),
    CONSTRAINT custom_roles_base_check CHECK ((base <> ''::text)),
    CONSTRAINT custom_roles_name_check CHECK (starts_with(name, 'custom:'::text)),
    CONSTRAINT custom_roles_tenant_check CHECK ((tenant <> ''::text))
);

CREATE TABLE usher.group_assignments (
    group_id text NOT NULL COLLATE pg_catalog."C",
    tenant text DEFAULT ''::text NOT NULL COLLATE pg_catalog."C",
    everywhere boolean DEFAULT false NOT NULL,
    role text NOT NULL COLLATE pg_catalog."C",
    expires_at timestamp with time zone,
    CONSTRAINT group_assignments_expires_at_check CHECK ((expires_at < '9999-01-01 00:00:00+00'::timestamp with time zone)),
    CONSTRAINT group_assignments_role_check CHECK ((role <> ''::text)),
    CONSTRAINT tenant_or_everywhere CHECK ((everywhere = (tenant = ''::text)))
);

CREATE TABLE usher.group_members (
    group_id text NOT NULL COLLATE pg_catalog."C",
    subject_id text NOT NULL COLLATE pg_catalog."C"
);

CREATE TABLE usher.group_nesting (
    group_id text NOT NULL COLLATE pg_catalog."C",
    member_of text NOT NULL COLLATE pg_catalog."C",
    CONSTRAINT not_in_itself CHECK ((group_id <> member_of))
);

CREATE TABLE usher.group_resource_assignments (
    group_id text NOT NULL COLLATE pg_catalog."C",
    tenant text DEFAULT ''::text NOT NULL COLLATE pg_catalog."C",
    everywhere boolean DEFAULT false NOT NULL,
    role text NOT NULL COLLATE pg_catalog."C",
    resource_type text NOT NULL COLLATE pg_catalog."C",
    resource_id text NOT NULL COLLATE pg_catalog."C",
    expires_at timestamp with time zone,
    CONSTRAINT group_resource_assignments_expires_at_check CHECK ((expires_at < '9999-01-01 00:00:00+00'::timestamp with time zone)),
    CONSTRAINT group_resource_assignments_resource_id_check CHECK ((resource_id <> ''::text)),
    CONSTRAINT group_resource_assignments_resource_type_check CHECK ((resource_type <> ''::text)),
    CONSTRAINT group_resource_assignments_role_check CHECK ((role <> ''::text)),
    CONSTRAINT tenant_or_everywhere CHECK ((everywhere = (tenant = ''::text)))
);

CREATE TABLE usher.groups (
    group_id text NOT NULL COLLATE pg_catalog."C",
    tenant text DEFAULT ''::text NOT NULL COLLATE pg_catalog."C",
    everywhere boolean DEFAULT false NOT NULL,
    CONSTRAINT groups_group_id_check CHECK ((group_id <> ''::text)),
    CONSTRAINT tenant_or_everywhere CHECK ((everywhere = (tenant = ''::text)))
);

CREATE TABLE usher.migrations (
    version integer NOT NULL,
    applied_at timestamp with time zone DEFAULT now() NOT NULL
);

CREATE TABLE usher.resource_assignments (
    subject_id text NOT NULL COLLATE pg_catalog."C",
    tenant text DEFAULT ''::text NOT NULL COLLATE pg_catalog."C",
    everywhere boolean DEFAULT false NOT NULL,
    role text NOT NULL COLLATE pg_catalog."C",
    resource_type text NOT NULL COLLATE pg_catalog."C",
    resource_id text NOT NULL COLLATE pg_catalog."C",
    expires_at timestamp with time zone,
    CONSTRAINT resource_assignments_expires_at_check CHECK ((expires_at < '9999-01-01 00:00:00+00'::timestamp with time zone)),
    CONSTRAINT resource_assignments_resource_id_check CHECK ((resource_id <> ''::text)),
    CONSTRAINT resource_assignments_resource_type_check CHECK ((resource_type <> ''::text)),
    CONSTRAINT resource_assignments_role_check CHECK ((role <> ''::text)),
    CONSTRAINT tenant_or_everywhere CHECK ((everywhere = (tenant = ''::text)))
);

CREATE TABLE usher.revisions (
    number bigint NOT NULL,
    document text NOT NULL,
    algorithms jsonb NOT NULL,
    digest text NOT NULL,
    author text NOT NULL,
    message text NOT NULL,
    restores bigint,
    created_at timestamp with time zone NOT NULL,
    CONSTRAINT revisions_number_check CHECK ((number > 0))
);

CREATE TABLE usher.shared_changes (
    kind text NOT NULL COLLATE pg_catalog."C",
    id text NOT NULL COLLATE pg_catalog."C",
    xid xid8 DEFAULT pg_current_xact_id() NOT NULL
);

CREATE TABLE usher.subjects (
    subject_id text NOT NULL COLLATE pg_catalog."C",
    type text DEFAULT ''::text NOT NULL,
    attrs jsonb,
    CONSTRAINT subjects_attrs_check CHECK ((jsonb_typeof(attrs) = 'object'::text)),
    CONSTRAINT subjects_subject_id_check CHECK ((subject_id <> ''::text))
);

INSERT INTO usher.assignments VALUES ('ann', 'globex', false, 'admin', NULL);
INSERT INTO usher.assignments VALUES ('bob', 'acme', false, 'custom:billing', NULL);

INSERT INTO usher.changes VALUES ('ann', '2486');
INSERT INTO usher.changes VALUES ('bob', '2490');

INSERT INTO usher.custom_roles VALUES ('acme', 'custom:billing', 'admin', '{invoice:*}');

INSERT INTO usher.group_assignments VALUES ('everyone', 'acme', false, 'member', NULL);

INSERT INTO usher.group_members VALUES ('web', 'ann');

INSERT INTO usher.group_nesting VALUES ('web', 'everyone');

INSERT INTO usher.group_resource_assignments VALUES ('web', 'acme', false, 'maintainer', 'project', '7', NULL);

INSERT INTO usher.groups VALUES ('everyone', 'acme', false);
INSERT INTO usher.groups VALUES ('web', 'acme', false);
INSERT INTO usher.groups VALUES ('support', '', true);

INSERT INTO usher.migrations VALUES (1, '2026-12-19 23:23:20.978267+00');
INSERT INTO usher.migrations VALUES (2, '2026-12-19 23:23:21.238961+00');

INSERT INTO usher.resource_assignments VALUES ('bob', 'acme', false, 'maintainer', 'project', '8', '2999-01-01 00:00:00+00');
INSERT INTO usher.resource_assignments VALUES ('bob', 'acme', false, 'maintainer', 'project', '7', '2020-01-01 00:00:00+00');

INSERT INTO usher.revisions VALUES (1, '{
  "version": 1,
  "roles": {
    "member": {},
    "maintainer": {},
    "admin": {"customizable": true}
  },
  "parents": {
    "issue": {"project": "projectId"}
  },
  "policies": [
    {
      "id": "tracker",
      "rules": [
        {
          "id": "read",
          "effect": "allow",
          "roles": ["member"],
          "actions": ["issue:read"]
        },
        {
          "id": "close",
          "effect": "allow",
          "roles": ["maintainer"],
          "actions": ["issue:close"]
        },
        {
          "id": "administer",
          "effect": "allow",
          "roles": ["admin"],
          "actions": ["invoice:read", "invoice:pay", "report:read"]
        }
      ]
    }
  ]
}
', 'null', '9cee7795054ea9edbfdf09050d16e773adc3ec077d4b4021df9d06b39b404823', 'ann', 'Start', NULL, '2026-12-19 23:23:21.069891+00');

INSERT INTO usher.shared_changes VALUES ('lock', 'groups', '2481');
INSERT INTO usher.shared_changes VALUES ('group', 'support', '2482');
INSERT INTO usher.shared_changes VALUES ('group', 'everyone', '2484');
INSERT INTO usher.shared_changes VALUES ('group', 'web', '2485');
INSERT INTO usher.shared_changes VALUES ('tenant', 'acme', '2487');
INSERT INTO usher.shared_changes VALUES ('lock', 'custom roles of acme', '2488');

INSERT INTO usher.subjects VALUES ('ann', '', NULL);
INSERT INTO usher.subjects VALUES ('bob', '', NULL);

ALTER TABLE ONLY usher.assignments
    ADD CONSTRAINT assignments_pkey PRIMARY KEY (subject_id, tenant, role);

ALTER TABLE ONLY usher.changes
    ADD CONSTRAINT changes_pkey PRIMARY KEY (subject_id);

ALTER TABLE ONLY usher.custom_roles
    ADD CONSTRAINT custom_roles_pkey PRIMARY KEY (tenant, name);

ALTER TABLE ONLY usher.group_assignments
    ADD CONSTRAINT group_assignments_pkey PRIMARY KEY (group_id, tenant, role);

ALTER TABLE ONLY usher.group_members
    ADD CONSTRAINT group_members_pkey PRIMARY KEY (group_id, subject_id);

ALTER TABLE ONLY usher.group_nesting
    ADD CONSTRAINT group_nesting_pkey PRIMARY KEY (group_id, member_of);

ALTER TABLE ONLY usher.group_resource_assignments
    ADD CONSTRAINT group_resource_assignments_pkey PRIMARY KEY (group_id, tenant, role, resource_type, resource_id);

ALTER TABLE ONLY usher.groups
    ADD CONSTRAINT groups_pkey PRIMARY KEY (group_id);

ALTER TABLE ONLY usher.migrations
    ADD CONSTRAINT migrations_pkey PRIMARY KEY (version);

ALTER TABLE ONLY usher.resource_assignments
    ADD CONSTRAINT resource_assignments_pkey PRIMARY KEY (subject_id, tenant, role, resource_type, resource_id);

ALTER TABLE ONLY usher.revisions
    ADD CONSTRAINT revisions_pkey PRIMARY KEY (number);

ALTER TABLE ONLY usher.shared_changes
    ADD CONSTRAINT shared_changes_pkey PRIMARY KEY (kind, id);

ALTER TABLE ONLY usher.subjects
    ADD CONSTRAINT subjects_pkey PRIMARY KEY (subject_id);

CREATE INDEX assignments_by_tenant ON usher.assignments USING btree (tenant, subject_id);

CREATE INDEX changes_by_xid ON usher.changes USING btree (xid);

CREATE INDEX group_assignments_by_role ON usher.group_assignments USING btree (tenant, role);

CREATE INDEX group_members_by_subject ON usher.group_members USING btree (subject_id, group_id);

CREATE INDEX group_nesting_by_outer ON usher.group_nesting USING btree (member_of, group_id);

CREATE INDEX group_resource_assignments_by_resource ON usher.group_resource_assignments USING btree (resource_type, resource_id, tenant);

CREATE INDEX group_resource_assignments_by_role ON usher.group_resource_assignments USING btree (tenant, role);

CREATE INDEX groups_by_tenant ON usher.groups USING btree (tenant, group_id);

CREATE INDEX resource_assignments_by_resource ON usher.resource_assignments USING btree (resource_type, resource_id, tenant, subject_id);

CREATE INDEX resource_assignments_by_role ON usher.resource_assignments USING btree (tenant, role);

CREATE INDEX shared_changes_by_xid ON usher.shared_changes USING btree (xid);

CREATE TRIGGER deleted AFTER DELETE ON usher.assignments REFERENCING OLD TABLE AS old_rows FOR EACH STATEMENT EXECUTE FUNCTION usher.record_change();

CREATE TRIGGER deleted AFTER DELETE ON usher.custom_roles REFERENCING OLD TABLE AS old_rows FOR EACH STATEMENT EXECUTE FUNCTION usher.record_shared_change();

CREATE TRIGGER deleted AFTER DELETE ON usher.group_assignments REFERENCING OLD TABLE AS old_rows FOR EACH STATEMENT EXECUTE FUNCTION usher.record_shared_change();

CREATE TRIGGER deleted AFTER DELETE ON usher.group_members REFERENCING OLD TABLE AS old_rows FOR EACH STATEMENT EXECUTE FUNCTION usher.record_shared_change();

CREATE TRIGGER deleted AFTER DELETE ON usher.group_nesting REFERENCING OLD TABLE AS old_rows FOR EACH STATEMENT EXECUTE FUNCTION usher.record_shared_change();

CREATE TRIGGER deleted AFTER DELETE ON usher.group_resource_assignments REFERENCING OLD TABLE AS old_rows FOR EACH STATEMENT EXECUTE FUNCTION usher.record_shared_change();

CREATE TRIGGER deleted AFTER DELETE ON usher.groups REFERENCING OLD TABLE AS old_rows FOR EACH STATEMENT EXECUTE FUNCTION usher.record_shared_change();

CREATE TRIGGER deleted AFTER DELETE ON usher.resource_assignments REFERENCING OLD TABLE AS old_rows FOR EACH STATEMENT EXECUTE FUNCTION usher.record_change();

CREATE TRIGGER deleted AFTER DELETE ON usher.subjects REFERENCING OLD TABLE AS old_rows FOR EACH STATEMENT EXECUTE FUNCTION usher.record_change();

CREATE TRIGGER immutable BEFORE DELETE OR UPDATE OR TRUNCATE ON usher.revisions FOR EACH STATEMENT EXECUTE FUNCTION usher.refuse_change();

CREATE TRIGGER inserted AFTER INSERT ON usher.assignments REFERENCING NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION usher.record_change();

CREATE TRIGGER inserted AFTER INSERT ON usher.custom_roles REFERENCING NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION usher.record_shared_change();

CREATE TRIGGER inserted AFTER INSERT ON usher.group_assignments REFERENCING NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION usher.record_shared_change();

CREATE TRIGGER inserted AFTER INSERT ON usher.group_members REFERENCING NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION usher.record_shared_change();

CREATE TRIGGER inserted AFTER INSERT ON usher.group_nesting REFERENCING NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION usher.record_shared_change();

CREATE TRIGGER inserted AFTER INSERT ON usher.group_resource_assignments REFERENCING NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION usher.record_shared_change();

CREATE TRIGGER inserted AFTER INSERT ON usher.groups REFERENCING NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION usher.record_shared_change();

CREATE TRIGGER inserted AFTER INSERT ON usher.resource_assignments REFERENCING NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION usher.record_change();

CREATE TRIGGER inserted AFTER INSERT ON usher.subjects REFERENCING NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION usher.record_change();

CREATE TRIGGER updated AFTER UPDATE ON usher.assignments REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION usher.record_change();

CREATE TRIGGER updated AFTER UPDATE ON usher.custom_roles REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION usher.record_shared_change();

CREATE TRIGGER updated AFTER UPDATE ON usher.group_assignments REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION usher.record_shared_change();

CREATE TRIGGER updated AFTER UPDATE ON usher.group_members REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION usher.record_shared_change();

CREATE TRIGGER updated AFTER UPDATE ON usher.group_nesting REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION usher.record_shared_change();

CREATE TRIGGER updated AFTER UPDATE ON usher.group_resource_assignments REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION usher.record_shared_change();

CREATE TRIGGER updated AFTER UPDATE ON usher.groups REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION usher.record_shared_change();

CREATE TRIGGER updated AFTER UPDATE ON usher.resource_assignments REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION usher.record_change();

CREATE TRIGGER updated AFTER UPDATE ON usher.subjects REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION usher.record_change();

CREATE TRIGGER wake AFTER TRUNCATE ON usher.assignments FOR EACH STATEMENT EXECUTE FUNCTION usher.wake_followers();

CREATE TRIGGER wake AFTER INSERT ON usher.changes FOR EACH STATEMENT EXECUTE FUNCTION usher.wake_followers();

CREATE TRIGGER wake AFTER TRUNCATE ON usher.custom_roles FOR EACH STATEMENT EXECUTE FUNCTION usher.wake_followers();

CREATE TRIGGER wake AFTER TRUNCATE ON usher.group_assignments FOR EACH STATEMENT EXECUTE FUNCTION usher.wake_followers();

CREATE TRIGGER wake AFTER TRUNCATE ON usher.group_members FOR EACH STATEMENT EXECUTE FUNCTION usher.wake_followers();

CREATE TRIGGER wake AFTER TRUNCATE ON usher.group_nesting FOR EACH STATEMENT EXECUTE FUNCTION usher.wake_followers();

CREATE TRIGGER wake AFTER TRUNCATE ON usher.group_resource_assignments FOR EACH STATEMENT EXECUTE FUNCTION usher.wake_followers();

CREATE TRIGGER wake AFTER TRUNCATE ON usher.groups FOR EACH STATEMENT EXECUTE FUNCTION usher.wake_followers();

CREATE TRIGGER wake AFTER TRUNCATE ON usher.resource_assignments FOR EACH STATEMENT EXECUTE FUNCTION usher.wake_followers();

CREATE TRIGGER wake AFTER INSERT ON usher.revisions FOR EACH STATEMENT EXECUTE FUNCTION usher.wake_followers();

CREATE TRIGGER wake AFTER INSERT ON usher.shared_changes FOR EACH STATEMENT EXECUTE FUNCTION usher.wake_followers();

ALTER TABLE ONLY usher.group_assignments
    ADD CONSTRAINT a_known_group FOREIGN KEY (group_id) REFERENCES usher.groups(group_id) ON DELETE CASCADE;

ALTER TABLE ONLY usher.group_members
    ADD CONSTRAINT a_known_group FOREIGN KEY (group_id) REFERENCES usher.groups(group_id) ON DELETE CASCADE;

ALTER TABLE ONLY usher.group_nesting
    ADD CONSTRAINT a_known_group FOREIGN KEY (group_id) REFERENCES usher.groups(group_id) ON DELETE CASCADE;

ALTER TABLE ONLY usher.group_resource_assignments
    ADD CONSTRAINT a_known_group FOREIGN KEY (group_id) REFERENCES usher.groups(group_id) ON DELETE CASCADE;

ALTER TABLE ONLY usher.group_nesting
    ADD CONSTRAINT a_known_outer_group FOREIGN KEY (member_of) REFERENCES usher.groups(group_id) ON DELETE CASCADE;

ALTER TABLE ONLY usher.group_members
    ADD CONSTRAINT a_known_subject FOREIGN KEY (subject_id) REFERENCES usher.subjects(subject_id) ON DELETE CASCADE;

ALTER TABLE ONLY usher.resource_assignments
    ADD CONSTRAINT a_known_subject FOREIGN KEY (subject_id) REFERENCES usher.subjects(subject_id) ON DELETE CASCADE;

ALTER TABLE ONLY usher.assignments
    ADD CONSTRAINT assignments_subject_id_fkey FOREIGN KEY (subject_id) REFERENCES usher.subjects(subject_id) ON DELETE CASCADE;


-- Roles on resources, groups and custom roles. A released migration is never
-- edited. {schema} stands for the quoted name of the store's schema.

-- Every statement of the store locks this table first, so none runs partly on each
-- version. Lookups queue behind this lock, so it does not wait for long.
SET LOCAL lock_timeout = '3s';
LOCK TABLE {schema}.assignments IN ACCESS EXCLUSIVE MODE;

-- pg_restore drops foreign keys from the last name to the first, and it too must lock
-- assignments first. So the names here sort before assignments_subject_id_fkey.

CREATE TABLE {schema}.resource_assignments (
    subject_id    text COLLATE "C" NOT NULL CONSTRAINT a_known_subject REFERENCES {schema}.subjects ON DELETE CASCADE,
    tenant        text COLLATE "C" NOT NULL DEFAULT '',
    everywhere    boolean NOT NULL DEFAULT false,
    role          text COLLATE "C" NOT NULL CHECK (role <> ''),
    resource_type text COLLATE "C" NOT NULL CHECK (resource_type <> ''),
    resource_id   text COLLATE "C" NOT NULL CHECK (resource_id <> ''),
    expires_at    timestamptz CHECK (expires_at < '9999-01-01 00:00Z'),
    PRIMARY KEY (subject_id, tenant, role, resource_type, resource_id),
    CONSTRAINT tenant_or_everywhere CHECK (everywhere = (tenant = ''))
);

CREATE INDEX resource_assignments_by_resource ON {schema}.resource_assignments (resource_type, resource_id, tenant, subject_id);
CREATE INDEX resource_assignments_by_role ON {schema}.resource_assignments (tenant, role);

CREATE TABLE {schema}.groups (
    group_id   text COLLATE "C" PRIMARY KEY CHECK (group_id <> ''),
    tenant     text COLLATE "C" NOT NULL DEFAULT '',
    everywhere boolean NOT NULL DEFAULT false,
    CONSTRAINT tenant_or_everywhere CHECK (everywhere = (tenant = ''))
);

CREATE INDEX groups_by_tenant ON {schema}.groups (tenant, group_id);

CREATE TABLE {schema}.group_members (
    group_id   text COLLATE "C" NOT NULL CONSTRAINT a_known_group REFERENCES {schema}.groups ON DELETE CASCADE,
    subject_id text COLLATE "C" NOT NULL CONSTRAINT a_known_subject REFERENCES {schema}.subjects ON DELETE CASCADE,
    PRIMARY KEY (group_id, subject_id)
);

CREATE INDEX group_members_by_subject ON {schema}.group_members (subject_id, group_id);

CREATE TABLE {schema}.group_nesting (
    group_id  text COLLATE "C" NOT NULL CONSTRAINT a_known_group REFERENCES {schema}.groups ON DELETE CASCADE,
    member_of text COLLATE "C" NOT NULL CONSTRAINT a_known_outer_group REFERENCES {schema}.groups ON DELETE CASCADE,
    PRIMARY KEY (group_id, member_of),
    CONSTRAINT not_in_itself CHECK (group_id <> member_of)
);

CREATE INDEX group_nesting_by_outer ON {schema}.group_nesting (member_of, group_id);

CREATE TABLE {schema}.group_assignments (
    group_id   text COLLATE "C" NOT NULL CONSTRAINT a_known_group REFERENCES {schema}.groups ON DELETE CASCADE,
    tenant     text COLLATE "C" NOT NULL DEFAULT '',
    everywhere boolean NOT NULL DEFAULT false,
    role       text COLLATE "C" NOT NULL CHECK (role <> ''),
    expires_at timestamptz CHECK (expires_at < '9999-01-01 00:00Z'),
    PRIMARY KEY (group_id, tenant, role),
    CONSTRAINT tenant_or_everywhere CHECK (everywhere = (tenant = ''))
);

CREATE INDEX group_assignments_by_role ON {schema}.group_assignments (tenant, role);

CREATE TABLE {schema}.group_resource_assignments (
    group_id      text COLLATE "C" NOT NULL CONSTRAINT a_known_group REFERENCES {schema}.groups ON DELETE CASCADE,
    tenant        text COLLATE "C" NOT NULL DEFAULT '',
    everywhere    boolean NOT NULL DEFAULT false,
    role          text COLLATE "C" NOT NULL CHECK (role <> ''),
    resource_type text COLLATE "C" NOT NULL CHECK (resource_type <> ''),
    resource_id   text COLLATE "C" NOT NULL CHECK (resource_id <> ''),
    expires_at    timestamptz CHECK (expires_at < '9999-01-01 00:00Z'),
    PRIMARY KEY (group_id, tenant, role, resource_type, resource_id),
    CONSTRAINT tenant_or_everywhere CHECK (everywhere = (tenant = ''))
);

CREATE INDEX group_resource_assignments_by_resource ON {schema}.group_resource_assignments (resource_type, resource_id, tenant);
CREATE INDEX group_resource_assignments_by_role ON {schema}.group_resource_assignments (tenant, role);

CREATE TABLE {schema}.custom_roles (
    tenant  text COLLATE "C" NOT NULL CHECK (tenant <> ''),
    name    text COLLATE "C" NOT NULL CHECK (starts_with(name, 'custom:')),
    base    text COLLATE "C" NOT NULL CHECK (base <> ''),
    actions text[] NOT NULL CHECK (array_ndims(actions) = 1),
    PRIMARY KEY (tenant, name)
);

-- Like changes, for what many subjects share. The kinds are:
--   group    the id of a group whose members may have other roles than before
--   members  the id of a group that gained too many members to list in changes
--   tenant   a tenant whose custom roles changed
--   lock     no change: writers update this row to take turns
CREATE TABLE {schema}.shared_changes (
    kind text COLLATE "C" NOT NULL,
    id   text COLLATE "C" NOT NULL,
    xid  xid8 NOT NULL DEFAULT pg_current_xact_id(),
    PRIMARY KEY (kind, id)
);

CREATE INDEX shared_changes_by_xid ON {schema}.shared_changes (xid);

ALTER FUNCTION {schema}.record_change() SET search_path = pg_catalog, pg_temp;
ALTER FUNCTION {schema}.refuse_change() SET search_path = pg_catalog, pg_temp;
ALTER FUNCTION {schema}.wake_followers() SET search_path = pg_catalog, pg_temp;

CREATE FUNCTION {schema}.record_shared_change() RETURNS trigger LANGUAGE plpgsql
SET search_path = pg_catalog, pg_temp AS $$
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
        INSERT INTO {schema}.changes (subject_id) SELECT DISTINCT unnest(subjects) COLLATE "C" ORDER BY 1
            ON CONFLICT (subject_id) DO UPDATE SET xid = excluded.xid WHERE changes.xid <> excluded.xid;
    END IF;
    IF cardinality(groups || joined || tenants) > 0 THEN
        INSERT INTO {schema}.shared_changes (kind, id)
            SELECT 'group', unnest(groups) UNION SELECT 'members', unnest(joined) UNION SELECT 'tenant', unnest(tenants)
            ORDER BY 1, 2
            ON CONFLICT (kind, id) DO UPDATE SET xid = excluded.xid WHERE shared_changes.xid <> excluded.xid;
    END IF;
    RETURN NULL;
END $$;

CREATE TRIGGER wake AFTER INSERT ON {schema}.shared_changes EXECUTE FUNCTION {schema}.wake_followers();

DO $$
DECLARE
    new_table record;
    given     record;
BEGIN
    FOR new_table IN SELECT * FROM (VALUES
        ('resource_assignments',       'record_change',        'assignments'),
        ('groups',                     'record_shared_change', 'assignments'),
        ('group_members',              'record_shared_change', 'assignments'),
        ('group_nesting',              'record_shared_change', 'assignments'),
        ('group_assignments',          'record_shared_change', 'assignments'),
        ('group_resource_assignments', 'record_shared_change', 'assignments'),
        ('custom_roles',               'record_shared_change', 'assignments'),
        ('shared_changes',             NULL,                   'changes')
    ) tables (name, recorder, rights_of) LOOP
        IF new_table.recorder IS NOT NULL THEN
            EXECUTE format('
                CREATE TRIGGER inserted AFTER INSERT ON {schema}.%1$I
                    REFERENCING NEW TABLE AS new_rows EXECUTE FUNCTION {schema}.%2$I();
                CREATE TRIGGER updated AFTER UPDATE ON {schema}.%1$I
                    REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows EXECUTE FUNCTION {schema}.%2$I();
                CREATE TRIGGER deleted AFTER DELETE ON {schema}.%1$I
                    REFERENCING OLD TABLE AS old_rows EXECUTE FUNCTION {schema}.%2$I();
                CREATE TRIGGER wake AFTER TRUNCATE ON {schema}.%1$I EXECUTE FUNCTION {schema}.wake_followers()',
                new_table.name, new_table.recorder);
        END IF;

        -- Replicas and writers that are running need the rights that they have on the old tables.
        FOR given IN
            SELECT acl.privilege_type AS privilege, CASE acl.grantee WHEN 0 THEN 'PUBLIC' ELSE acl.grantee::regrole::text END AS grantee
            FROM pg_class, aclexplode(coalesce(relacl, acldefault('r', relowner))) acl
            WHERE oid = ('{schema}.' || new_table.rights_of)::regclass
        LOOP
            EXECUTE format('GRANT %s ON {schema}.%I TO %s', given.privilege, new_table.name, given.grantee);
        END LOOP;
        -- A role that row security holds back there must not get a free hand here.
        IF (SELECT relrowsecurity FROM pg_class WHERE oid = ('{schema}.' || new_table.rights_of)::regclass) THEN
            EXECUTE format('ALTER TABLE {schema}.%I ENABLE ROW LEVEL SECURITY', new_table.name);
        END IF;
    END LOOP;
END $$;

-- Wakes the followers.
INSERT INTO {schema}.shared_changes (kind, id) VALUES ('lock', 'groups');

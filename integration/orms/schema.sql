CREATE TABLE docs (
    id         bigint PRIMARY KEY,
    tenant     text NOT NULL,
    title      text NOT NULL,
    owner_id   text NOT NULL,
    project_id bigint NOT NULL,
    tags       text[] NOT NULL,
    folder_ids bigint[] NOT NULL
);

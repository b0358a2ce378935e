CREATE TABLE casbin_rule (id INTEGER PRIMARY KEY AUTOINCREMENT, ptype TEXT, v0 TEXT, v1 TEXT, v2 TEXT, v3 TEXT, v4 TEXT, v5 TEXT);
INSERT INTO casbin_rule (ptype, v0, v1, v2) VALUES
  ('p', 'viewer', '/posts', 'GET'),
  ('p', 'viewer', '/posts/:id', 'GET'),
  ('p', 'viewer', '/feed.xml', 'GET'),
  ('p', 'editor', '/files/*', 'GET'),
  ('p', 'editor', '/posts/:id', 'PUT'),
  ('p', 'editor', '/posts/:id/publish', 'POST'),
  ('p', 'admin', '/admin/rules', 'POST'),
  ('g', 'editor', 'viewer', NULL),
  ('g', 'admin', 'editor', NULL);

CREATE TABLE session (token TEXT PRIMARY KEY, name TEXT, role TEXT);
INSERT INTO session VALUES ('ann', 'ann', 'admin'), ('ed', 'ed', 'editor'), ('vi', 'vi', 'viewer'), ('gus', 'gus', 'guest');

CREATE TABLE post (id TEXT PRIMARY KEY, author TEXT);
INSERT INTO post VALUES ('1', 'ed'), ('2', 'ann'), ('3', 'vi');

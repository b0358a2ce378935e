-- name: SearchDocs :many
SELECT id, title
FROM (SELECT * FROM docs WHERE FALSE /* usher:filter */) AS docs
WHERE title = @title OR id > @after
ORDER BY id;

-- name: GetDoc :one
SELECT id, title
FROM (SELECT * FROM docs WHERE FALSE /* usher:filter */) AS docs
WHERE id = @id;

-- name: DeleteDocs :execrows
DELETE FROM docs WHERE id IN (
    SELECT docs.id
    FROM (SELECT * FROM docs WHERE FALSE /* usher:filter */) AS docs
    WHERE docs.title = @title OR docs.id > @after
);

-- name: ListWithNoMarker :many
SELECT id FROM docs;

-- name: CountWithNoMarker :one
SELECT count(*) FROM docs;

-- name: DeleteWithNoMarker :exec
DELETE FROM docs;

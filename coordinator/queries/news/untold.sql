-- The newest $2 pieces of news for the hook $1, each with the number of them all.
SELECT variables AS "message: Json<Message>", count(*) OVER () AS "count!" FROM news WHERE hook = $1 ORDER BY id DESC LIMIT $2

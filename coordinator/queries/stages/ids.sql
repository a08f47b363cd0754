-- The stages of campaign $1, or its stage $2.
SELECT id AS "id!" FROM stages_of($1, $2) id

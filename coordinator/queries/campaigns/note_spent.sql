-- Campaign $1 has spent $2 core-hours, unless its budget has since been raised above that.
UPDATE series SET is_spent = true WHERE id = $1 AND budget <= $2

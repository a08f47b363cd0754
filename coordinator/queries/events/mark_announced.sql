UPDATE events SET announce_at = NULL WHERE id = $1

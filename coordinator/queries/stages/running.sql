SELECT id FROM campaigns WHERE id = ANY ($1) AND state = 'running'

SELECT id FROM campaigns WHERE state <> 'complete'

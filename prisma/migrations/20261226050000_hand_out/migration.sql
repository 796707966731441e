ALTER TABLE connection_shares ADD COLUMN last_used_at timestamptz(3);

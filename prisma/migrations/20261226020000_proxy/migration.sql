ALTER TABLE "connection_shares" ADD COLUMN "proxy_only" BOOLEAN NOT NULL DEFAULT false;
ALTER TABLE "connect_links" ADD COLUMN "proxy_only" BOOLEAN NOT NULL DEFAULT false;

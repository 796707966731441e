-- An agent token is deleted with the token that it was traded for, whatever deletes that one.
ALTER TABLE "tokens" ADD COLUMN "parent_hash" BYTEA;

CREATE INDEX "tokens_parent_hash_idx" ON "tokens"("parent_hash");

ALTER TABLE "tokens" ADD CONSTRAINT "tokens_parent_hash_fkey" FOREIGN KEY ("parent_hash") REFERENCES "tokens"("hash") ON DELETE CASCADE ON UPDATE CASCADE;

ALTER TABLE "resources" ADD COLUMN "client_id" TEXT;

ALTER TABLE "resources" ADD CONSTRAINT "resources_client_id_fkey" FOREIGN KEY ("client_id") REFERENCES "clients"("id") ON DELETE SET NULL ON UPDATE CASCADE;

CREATE TABLE "mcp_gateways" (
    "provider" TEXT NOT NULL,
    "resource_url" TEXT NOT NULL,
    "allow" TEXT[],
    "ask" TEXT[],

    CONSTRAINT "mcp_gateways_pkey" PRIMARY KEY ("provider")
);

CREATE UNIQUE INDEX "mcp_gateways_resource_url_key" ON "mcp_gateways"("resource_url");

ALTER TABLE "mcp_gateways" ADD CONSTRAINT "mcp_gateways_resource_url_fkey"
    FOREIGN KEY ("resource_url") REFERENCES "resources"("url") ON DELETE CASCADE ON UPDATE CASCADE;

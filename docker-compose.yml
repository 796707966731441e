# Grantline and its Postgres. Both read .env; see docs/guides/deployment.md.
services:
  grantline:
    build: .
    env_file: .env
    environment:
      HOST: 0.0.0.0
      PORT: "3000"
      ISSUER: ${ISSUER:-http://localhost:3000}
      DATABASE_URL: postgresql://grantline:${POSTGRES_PASSWORD:?set it in .env}@postgres:5432/grantline
      ENCRYPTION_KEY: ${ENCRYPTION_KEY:?set it in .env}
    ports:
      - 127.0.0.1:3000:3000
    depends_on:
      postgres:
        condition: service_healthy
    restart: unless-stopped
    stop_grace_period: 30s
    init: true
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]

  postgres:
    image: postgres:18-bookworm
    environment:
      POSTGRES_USER: grantline
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes:
      - postgres:/var/lib/postgresql
    healthcheck:
      # Over TCP, because the temporary server of the first start answers on its socket only.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=grantline]
      interval: 2s
      retries: 30
    restart: unless-stopped

volumes:
  postgres:

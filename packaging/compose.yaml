# Muster on PostgreSQL. docs/containers.md says how to make the image and the three files in ./secrets.
name: muster

services:
  muster:
    image: localhost/muster:latest
    pull_policy: never
    restart: unless-stopped
    # Requests under way get 30 seconds, and mail 5 more.
    stop_grace_period: 45s
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    ports: ["127.0.0.1:3000:3000"]
    env_file: [{ path: .env, required: false }]
    environment:
      MUSTER_PUBLIC_URL: ${MUSTER_PUBLIC_URL:-http://localhost:3000}
      # A proxy on the host arrives from the gateway.
      MUSTER_TRUSTED_PROXIES: ${MUSTER_TRUSTED_PROXIES:-172.29.83.1}
      MUSTER_DATABASE_URL_FILE: /run/secrets/database_url
      MUSTER_SECRET_KEY_FILE: /run/secrets/secret_key
      MUSTER_SMTP_URL: ${MUSTER_SMTP_URL:-}
    secrets: [database_url, secret_key]
    volumes: ["data:/data"]
    depends_on:
      postgres:
        condition: service_healthy

  postgres:
    image: docker.io/library/postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: muster
      POSTGRES_PASSWORD_FILE: /run/secrets/postgres_password
    secrets: [postgres_password]
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      # Over TCP, since the server that sets a new database up listens only on a socket.
      test: ["CMD", "pg_isready", "--host", "127.0.0.1", "--username", "muster"]
      interval: 5s
      retries: 12

networks:
  default:
    ipam:
      config: [{ subnet: 172.29.83.0/24, gateway: 172.29.83.1 }]

secrets:
  database_url:
    file: secrets/database_url
  postgres_password:
    file: secrets/postgres_password
  secret_key:
    file: secrets/secret_key

volumes:
  data:
  postgres:

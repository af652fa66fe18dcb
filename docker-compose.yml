# docs/deployment.md has the three commands that start this. No password has a default.
x-myoserve: &myoserve
  build: .
  init: true
  restart: unless-stopped
  stop_grace_period: 20s
  tmpfs: [/tmp] # Raw uploads pass through it, and so never reach a disk.
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  environment:
    MYOSERVE_DATABASE_URL: postgresql://myoserve:${POSTGRES_PASSWORD:?set it in .env}@postgres:5432/myoserve
    MYOSERVE_BROKER_URL: redis://:${REDIS_PASSWORD:?set it in .env}@redis:6379/0
  volumes:
    - cache:/home/myoserve/.cache
  depends_on:
    postgres: { condition: service_healthy }
    redis: { condition: service_healthy }

services:
  api:
    <<: *myoserve
    command: ["myoserve", "serve", "--host", "0.0.0.0"]
    ports: ["127.0.0.1:8000:8000"] # Put a TLS proxy in front of it.

  fit-worker:
    <<: *myoserve
    command: ["myoserve", "worker", "--lane", "fit", "--metrics-port", "8001"]
    healthcheck: { test: ["CMD", "myoserve", "health", "--port", "8001"] }

  long-worker:
    <<: *myoserve
    command: ["myoserve", "worker", "--lane", "long", "--metrics-port", "8002"]
    healthcheck: { test: ["CMD", "myoserve", "health", "--port", "8002"] }

  postgres:
    image: postgres:15-bookworm
    restart: unless-stopped
    environment:
      POSTGRES_USER: myoserve
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      test: ["CMD", "pg_isready", "--host", "127.0.0.1", "--username", "myoserve"]
      interval: 5s

  redis:
    image: redis:7.2-bookworm
    restart: unless-stopped
    # It only wakes workers, so it saves nothing.
    command: ["redis-server", "--save", "", "--requirepass", "${REDIS_PASSWORD:?set it in .env}"]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?set it in .env}
    healthcheck:
      test: ["CMD", "redis-cli", "ping"]
      interval: 5s

volumes:
  cache:
  database:

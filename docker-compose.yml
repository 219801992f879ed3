# Set POSTGRES_PASSWORD (letters and digits, since it goes into a URL) and BATCHWRIGHT_PASSWORD in .env, then:
#   docker compose up --build --scale worker=3
x-database-url: &database-url postgres://batchwright:${POSTGRES_PASSWORD:?set it in .env}@postgres/batchwright

x-batchwright: &batchwright
  build: .
  # Collects child processes, and lets a worker that a job has blocked for good end itself.
  init: true
  restart: unless-stopped
  # Longer than a shutdown takes: the grace of 10 s, then 5 s to obey the stop.
  stop_grace_period: 30s
  depends_on:
    postgres:
      condition: service_healthy
  # A job may go on in another container, so all of them need its files.
  volumes:
    - out:/app/out

services:
  postgres:
    image: postgres:17
    command: postgres -c max_connections=300
    restart: unless-stopped
    environment:
      POSTGRES_USER: batchwright
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, since the image first runs a server for its set-up that has only a socket.
      test: pg_isready --host 127.0.0.1 --username batchwright
      interval: 2s
      retries: 30

  server:
    <<: *batchwright
    command: serve --host 0.0.0.0
    environment:
      BATCHWRIGHT_DATABASE_URL: *database-url
      BATCHWRIGHT_USER: ${BATCHWRIGHT_USER:-admin}
      BATCHWRIGHT_PASSWORD: ${BATCHWRIGHT_PASSWORD:?set it in .env}
    ports:
      - 127.0.0.1:7352:7352
    healthcheck:
      test: [CMD, node, -e, "fetch('http://127.0.0.1:7352/readyz').then((answer) => process.exit(answer.ok ? 0 : 1))"]
      interval: 15s

  worker:
    <<: *batchwright
    command: worker
    environment:
      BATCHWRIGHT_DATABASE_URL: *database-url
    deploy:
      replicas: 2

volumes:
  postgres:
  out:

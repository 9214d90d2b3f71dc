# A monitor on port 8000, Mosquitto on 1883 and the central view on 8080. See docs/deployment.md.
name: willis

x-service: &service
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging: {driver: local}

x-willis: &willis
  <<: *service
  build: {context: .., dockerfile: docker/Dockerfile}
  depends_on: [broker]
  stop_grace_period: 30s
  environment:
    WILLIS_VIEW_TOKEN: ${WILLIS_VIEW_TOKEN:?set it in docker/.env}
    WILLIS_CONTROL_TOKEN: ${WILLIS_CONTROL_TOKEN:?set it in docker/.env}
    WILLIS_MQTT_USERNAME: willis
    WILLIS_MQTT_PASSWORD: ${WILLIS_MQTT_PASSWORD:?set it in docker/.env}

services:
  monitor:
    <<: *willis
    command: >-
      ${WILLIS_COMMAND:-serve} --config /etc/willis/willis.toml --host 0.0.0.0
      --mqtt mqtt://127.0.0.1:1883
    network_mode: host  # LSL finds this machine's drivers on its loopback
    volumes:
      - cases:/var/lib/willis
      - ./willis.toml:/etc/willis/willis.toml:ro

  central:
    <<: *willis
    command: central --config /etc/willis/willis.toml --host 0.0.0.0 --mqtt mqtt://broker:1883
    uts: host  # so that it answers to this machine's name
    ports: ["8080:8000"]
    volumes:
      - ./willis.toml:/etc/willis/willis.toml:ro

  broker:
    <<: *service
    image: eclipse-mosquitto:2
    user: mosquitto
    environment:
      PASSWORD: ${WILLIS_MQTT_PASSWORD:?set it in docker/.env}
    entrypoint: [sh, -ec]
    command:
      - |
        umask 077
        rm -f /tmp/passwords
        mosquitto_passwd -c -b /tmp/passwords willis "$$PASSWORD"
        exec mosquitto -c /mosquitto/config/mosquitto.conf
    # Other machines' monitors reach it once WILLIS_BROKER_ADDRESS is 0.0.0.0.
    ports: ["${WILLIS_BROKER_ADDRESS:-127.0.0.1}:1883:1883"]
    volumes:
      - broker:/mosquitto/data
      - ./mosquitto.conf:/mosquitto/config/mosquitto.conf:ro

volumes:
  cases:
  broker:

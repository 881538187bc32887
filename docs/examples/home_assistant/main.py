"""Joins Wi-Fi, and shows the charger in Home Assistant. Fill in secrets.py first."""

import network

wifi = network.WLAN(network.STA_IF)  # first, while an ESP32 still has the memory for its driver

import secrets
import time
from binascii import hexlify

import machine
from umqtt.simple import MQTTClient

from chargesup import chg
from chargesup.homeassistant import HomeAssistant

CONTROL = False  # True lets Home Assistant switch the charge, limit it and lower its current
JOIN_EVERY_MS = 30_000


def join():
    """This returns at once. The radio joins in the background."""
    try:
        wifi.active(True)
        wifi.disconnect()
        wifi.connect(secrets.WIFI_NAME, secrets.WIFI_PASSWORD)
    except OSError:
        pass  # it is tried again


def tls():
    import ssl

    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.verify_mode = ssl.CERT_REQUIRED
    with open(secrets.MQTT_CA_FILE, "rb") as file:
        context.load_verify_locations(cadata=file.read())
    return context


client = MQTTClient(
    "chargesup-" + hexlify(machine.unique_id()).decode(),
    secrets.MQTT_HOST,
    port=secrets.MQTT_PORT,
    user=secrets.MQTT_USER or None,
    password=secrets.MQTT_PASSWORD,
    ssl=tls() if secrets.MQTT_CA_FILE else None,
)
ha = HomeAssistant(chg, client, control=CONTROL)

joined_ms = said = None
while True:
    if wifi.isconnected():
        ha.poll()
        joined_ms, news = None, ha.error or "connected"
    else:
        news = "waiting for Wi-Fi"
        if joined_ms is None or time.ticks_diff(time.ticks_ms(), joined_ms) > JOIN_EVERY_MS:
            joined_ms = time.ticks_ms()
            join()
    if news != said:
        print("Home Assistant:", news)
        said = news
    time.sleep(1)

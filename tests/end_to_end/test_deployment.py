"""Production set-ups: separate web and job servers, nginx with TLS, and a fuzzed API."""

import ipaddress
import json
import ssl
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path

import httpx
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from prometheus_client.parser import text_string_to_metric_families

from benchmarks.administrators import eventually, reserve_port
from tests.support import radio
from tests.support.observers import is_free, receipts
from tests.support.world import HEADEND, away, fixed_device, headend, microphones

DEPLOY = Path(__file__).parents[2] / "deploy"


def test_two_web_servers_and_two_sets_of_workers_act_as_one(administrator, small_files):
    one = administrator("ALFA").set_up(*small_files)
    peer = administrator("BRAV").set_up()
    one.federate_with(peer)
    one.add_account()
    peer.add_account()
    other = one.second_server()

    with ExitStack() as stack:
        for each in (one, other):
            stack.enter_context(each.serving("--only=web", "--port", each.port))
            jobs = each.start("serve", "--only=jobs")
            stack.callback(jobs.wait, 30)
            stack.callback(jobs.terminate)
        made = []
        for number in range(20):
            writer, reader = (one, other) if number % 2 else (other, one)
            site = away(113, 18 * number)
            assert is_free(reader, site, 26)
            made.append(writer.http.post("/api/v1/registrations/", json=headend(site)).json()["id"])
            assert not is_free(reader, site, 26)
        eventually(lambda: not one.query("SELECT 1 FROM notices_outboxitem"), "the outbox")
        eventually(lambda: one.query("SELECT 1 FROM peers_snapshot"), "the snapshot")
        assert "ALFA: 20 new" in peer.tvws("sync")
    assert sorted(receipts(one)) == sorted(made)
    assert len(one.query("SELECT 1 FROM peers_snapshot")) == 1
    assert "Traceback" not in one.log.read_text() + other.log.read_text()


def write_certificate(folder):
    """Write a self-signed certificate for 127.0.0.1 and its key. Return the certificate's path."""
    key = ec.generate_private_key(ec.SECP256R1())
    now = datetime.now(UTC)
    name = x509.Name.from_rfc4514_string("CN=test")
    loopback = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))])
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, now, now + timedelta(days=1))
    certificate = builder.add_extension(loopback, critical=False).sign(key, hashes.SHA256())
    pem = serialization.Encoding.PEM
    (folder / "privkey.pem").write_bytes(
        key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    )
    (folder / "fullchain.pem").write_bytes(certificate.public_bytes(pem))
    return folder / "fullchain.pem"


@contextmanager
def behind_nginx(nginx, site, devices, port, folder, options=()):
    """Serve the site behind deploy/nginx.conf, with this test's ports and paths put in."""
    shipped = (DEPLOY / "nginx.conf").read_text()
    for original, replacement in {
        "listen 443": f"listen 127.0.0.1:{port}",
        ":8000": f":{site.port}",
        ":8001": f":{devices.port}",
        "/etc/ssl/tvws": folder,
        "/var/log/nginx/tvws": folder / f"nginx-{site.code}",
    }.items():
        shipped = shipped.replace(original, str(replacement))
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    scratch = "".join(f"{each}_temp_path {folder}/{each};" for each in kinds)
    path = folder / f"{site.code}.conf"
    path.write_text(
        f"daemon off; master_process off; pid {path}.pid; events {{}} "
        f"http {{ access_log off; {scratch}\n{shipped} }}"
    )
    with subprocess.Popen([nginx, "-e", "stderr", "-c", path]) as proxy:
        try:
            with site.serving("--port", site.port, *options):
                yield
        finally:
            proxy.terminate()


def test_two_administrators_federate_through_nginx_over_tls(
    administrator, program, small_files, eas_file, tmp_path
):
    certificate = write_certificate(tmp_path)
    trusted = ssl.create_default_context(cafile=certificate)
    settings = {"SSL_CERT_FILE": str(certificate), "TVWS_LOG_LEVEL": "info"}
    pair = [administrator(code, **settings) for code in ("ALFA", "BRAV")]
    alfa, bravo = pair
    ports = {each: reserve_port() for each in pair}
    for each in pair:
        each.url = f"https://127.0.0.1:{ports[each]}"
        each.http = httpx.Client(base_url=each.url, verify=trusted, trust_env=False, timeout=30)
        each.set_up(*small_files, eas_file)
    alfa.federate_with(bravo)
    password = alfa.add_account(role="administrator")
    key = alfa.http.headers["Authorization"].split()[1]
    assert "no issues" in alfa.tvws("check", "--deploy", "--fail-level=WARNING")
    assert [each.stat().st_mode & 0o077 for each in (alfa.home / "keys").iterdir()] == [0, 0]

    nginx = program("nginx")
    # nginx sends PAWS requests to a second web server, which is for devices only.
    devices = {each: each.second_server() for each in pair}
    with ExitStack() as stack:
        for each in pair:
            stack.enter_context(behind_nginx(nginx, each, devices[each], ports[each], tmp_path))
        made = alfa.http.post("/api/v1/registrations/", json=headend())
        assert made.headers["Location"].startswith(alfa.url)
        assert "max-age" in made.headers["Strict-Transport-Security"]
        eventually(lambda: not is_free(bravo, HEADEND, 26), "the copy")
        asked = json.dumps(radio.request("getSpectrum")).encode()
        with devices[alfa].serving("--only=web", "--port", devices[alfa].port):
            assert radio.powers(alfa.http.post(f"/paws?key={key}", content=asked).json())
            assert 'route="paws"' in devices[alfa].http.get("/metrics").text
        # With the devices' server stopped, nginx falls back on the pages' server.
        assert radio.powers(alfa.http.post(f"/paws?key={key}", content=asked).json())
        alfa.http.headers["Origin"] = alfa.url
        alfa.submit("/accounts/login/", login="engineer@example.org", password=password)
        alfa.http.cookies.clear()

        direct = stack.enter_context(
            httpx.Client(base_url=f"http://127.0.0.1:{alfa.port}", trust_env=False)
        )
        assert direct.get("/registry/").headers["Location"] == f"{alfa.url}/registry/"
        in_chunks = direct.post(f"/paws?key={key}", content=iter([asked[:9], asked[9:]]))
        assert radio.powers(in_chunks.json())
        assert bravo.http.get("/metrics").status_code == 403
        samples = {
            (each.name, *each.labels.values()): each.value
            for family in text_string_to_metric_families(alfa.http.get("/metrics").text)
            for each in family.samples
        }
    assert samples["tvws_request_seconds_count", "paws", "200"] == 2
    assert samples["tvws_fcc_data_age_seconds", "lms"] < 600
    assert {("tvws_peer_lag_seconds", "BRAV"), ("tvws_outbox_depth", "mail")} <= samples.keys()
    logs = alfa.log.read_text() + (tmp_path / "nginx-ALFA.log").read_text()
    lines = [json.loads(each) for each in logs.splitlines() if each.startswith("{")]
    (line,) = [each for each in lines if each.get("request_id") == made.headers["X-Request-ID"]]
    assert line["route"] == "api:registration-list"
    assert line["status"] == 201
    assert logs.count(line["request_id"]) == 2, "nginx and the web server each log the request"
    assert key not in logs
    assert password not in logs

    del bravo.environment["SSL_CERT_FILE"]
    with behind_nginx(nginx, alfa, devices[alfa], ports[alfa], tmp_path, ["--only=web"]):
        assert "CERTIFICATE_VERIFY_FAILED" in bravo.run("sync").stderr


def test_the_api_does_what_its_description_says_whatever_it_is_sent(
    administrator, small_files, eas_file, tmp_path
):
    site = administrator("ALFA", TVWS_RATE_LIMITS="off").set_up(*small_files, eas_file)
    site.add_account(role="commission")
    checks = (
        "not_a_server_error",
        "status_code_conformance",
        "content_type_conformance",
        "response_headers_conformance",
        "response_schema_conformance",
    )
    command = [
        *(Path(sys.executable).with_name("schemathesis"), "run", f"{site.url}/api/v1/schema/"),
        f"--header=Authorization: {site.http.headers['Authorization']}",
        f"--checks={','.join(checks)}",
        *("--seed=15713", "--max-examples=15", "--suppress-health-check=all", "--max-redirects=0"),
        *("--phases=examples,coverage,fuzzing", "--continue-on-failure", "--no-shrink"),
    ]
    with site.serving("--only=web"):
        for sent in (headend(), microphones(), fixed_device()):
            site.http.post("/api/v1/registrations/", json=sent).raise_for_status()
        environment = site.environment | {"NO_PROXY": "127.0.0.1"}
        done = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )
    assert done.returncode == 0, done.stdout[-20_000:]
    print(done.stdout[-600:])

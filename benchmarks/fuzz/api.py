"""Fuzzes every route of a running demo from its OpenAPI schema. Monitoring must go on.

pip install schemathesis
python -m benchmarks.fuzz.api [OPTION_OF_SCHEMATHESIS ...]
"""

import subprocess
import sys

from benchmarks.live import laboratory, program
from tests.support.running import wait_for

# A body that fits the schema may be refused with a reason, such as a span that runs backwards.
_CHECKS = "not_a_server_error,status_code_conformance,response_schema_conformance"
_SETTINGS = """
[parameters]
"path.bed" = "demo"
"path.case" = "{case}"
"query.name" = ["map", "ari_left"]
"""


def main(options: list[str]) -> int:
    with laboratory() as processes:
        monitor = processes.monitor("demo")
        monitor.until(lambda latest: latest["values"].get("ari_left"), 300)
        case = monitor.get("/api/beds")[0]["case"]["id"]
        monitor.request("POST", "case/end").raise_for_status()
        (processes.folder / "schemathesis.toml").write_text(_SETTINGS.format(case=case))
        command = [program("schemathesis"), "run", f"{monitor.url}/openapi.json"]
        command += ["--checks", _CHECKS, "--seed", "1", "--request-timeout", "120", *options]
        failed = subprocess.run(command, cwd=processes.folder).returncode
        wait_for(lambda: monitor.request("GET", "/healthz").is_success)
        damaged = [one["id"] for one in monitor.get("/api/cases") if one["error"]]
        code, log = monitor.stop(), monitor.process.log.read_text()
        print(f"exit code {code}, {log.count('Traceback')} tracebacks, damaged cases: {damaged}")
        if "Traceback" in log:
            print(log[log.index("Traceback") :][:10_000])
        return int(bool(failed or code or damaged or "Traceback" in log))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

"""A ReFrame check that runs `pipestab rate`, and holds its figure of merit against a reference.

    reframe -c pipestab_rate.py -r -S nodes=4 -S fom_per_node=2.5e9

pipestab must be on the PATH, or be named by -S executable=FILE.
"""
import json
from typing import Any

import reframe as rfm
import reframe.utility.sanity as sn
from reframe.core.builtins import performance_function, run_before, sanity_function, variable


@rfm.simple_test
class PipestabRate(rfm.RunOnlyRegressionTest):
    valid_systems = ["*"]
    valid_prog_environs = ["*"]
    executable = "pipestab"
    time_limit = "10m"
    exclusive_access = True

    nodes = variable(int, value=1)
    fom_per_node = variable(float, value=0.0)  # from the accepted machine; 0 checks no speed
    margin = variable(float, value=0.05)

    @run_before("run")
    def lay_out(self) -> None:
        """Each socket gets a rank, whose threads pipestab pins."""
        processor = self.current_partition.processor
        self.num_tasks_per_node = processor.num_sockets or 1
        self.num_tasks = self.nodes * self.num_tasks_per_node
        self.num_cpus_per_task = processor.num_cpus_per_socket
        self.executable_opts = ["rate", "--json"]
        if self.fom_per_node:
            expected = self.nodes * self.fom_per_node
            self.reference = {"*": {"fom": (expected, -self.margin, None, "updates/s")}}

    def record(self) -> Any:
        with open(f"{self.stagedir}/{self.job.stdout}") as file:
            text = file.read()
        return json.JSONDecoder().raw_decode(text, text.index('{\n  "schema"'))[0]

    @sanity_function
    def is_valid(self) -> Any:
        sn.evaluate(sn.assert_found('"fom"', self.stdout, "pipestab gave no rating"))
        record = self.record()
        reasons = record["invalid_because"] + [
            f"it ran on {record[key]} {key}, and not on {wanted}"
            for key, wanted in (("nodes", self.nodes), ("ranks", self.num_tasks))
            if record[key] != wanted
        ]
        return sn.assert_false(reasons, f"invalid: {'; '.join(reasons)}")

    @performance_function("updates/s")
    def fom(self) -> Any:
        return self.record()["fom"]

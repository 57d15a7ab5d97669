"""Our nodes as real processes, and a plain rclpy node that talks to them."""

import json
import signal
import subprocess
import sys
import time
from collections import defaultdict

import rclpy
from rcl_interfaces.srv import DescribeParameters, GetParameters, ListParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import parameter_value_to_python
from rclpy.signals import SignalHandlerOptions

from accrl_ros.ros.node import STREAM

PATIENCE = 90  # seconds; enough for a first compilation on a busy machine


class Program:
    def __init__(self, command, log):
        self._log = log
        with log.open("w") as file:
            self.process = subprocess.Popen(command, cwd=log.parent, stdout=file, stderr=file)

    @property
    def output(self):
        return self._log.read_text()

    def ended(self):
        return self.process.poll() is not None

    def interrupt(self):
        """Ctrl-C, which must end it quietly."""
        self.process.send_signal(signal.SIGINT)
        assert self.process.wait(PATIENCE) == 0, self.output
        assert "Traceback" not in self.output


class Rig:
    def __init__(self, folder):
        self.folder = folder
        self.heard = defaultdict(list)
        self._programs = []
        self._more_nodes = []
        self._context = rclpy.Context()
        rclpy.init(context=self._context, signal_handler_options=SignalHandlerOptions.NO)
        self.node = rclpy.create_node("rig", context=self._context)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)

    def add_node(self, name, namespace=None):
        """Return a further plain node, for a counterpart that is known by its name."""
        node = rclpy.create_node(name, namespace=namespace, context=self._context)
        self._executor.add_node(node)
        self._more_nodes.append(node)
        return node

    def run(self, *command):
        return self._execute(sys.executable, "-m", *command)

    def _execute(self, *command):
        log = self.folder / f"program{len(self._programs)}.log"
        self._programs.append(Program(list(map(str, command)), log))
        return self._programs[-1]

    def start(self, name, remap=(), executable=None, **parameters):
        options = [word for rule in remap for word in ("-r", rule)]
        for key, value in parameters.items():
            options += ["-p", f"{key}:={json.dumps(value, default=str)}"]
        program = [executable] if executable else [sys.executable, "-m", "accrl_ros.ros", name]
        return self._execute(*program, "--ros-args", *options)

    def listen(self, kind, topic, qos=STREAM):
        self.node.create_subscription(kind, topic, self.heard[topic].append, qos)
        return self.heard[topic]

    def publisher(self, kind, topic):
        return self.node.create_publisher(kind, topic, STREAM)

    def until(self, condition, meanwhile=lambda: None, patience=PATIENCE):
        deadline = time.monotonic() + patience
        while not condition():
            assert time.monotonic() < deadline, self._logs()
            meanwhile()
            self._executor.spin_once(timeout_sec=0.02)

    def _logs(self):
        return "\n".join(f"{log.name}:\n{log.read_text()}" for log in self.folder.glob("*.log"))

    def call(self, kind, service, **request):
        """Asks again after a while: Fast DDS drops an answer to a client not yet discovered."""
        client, answers = self.node.create_client(kind, service), []

        def ask():
            client.call_async(kind.Request(**request)).add_done_callback(answers.append)

        self.until(client.service_is_ready)
        ask()
        again = self.node.create_timer(10, ask)
        self.until(lambda: answers)
        self.node.destroy_timer(again)
        self.node.destroy_client(client)
        return answers[0].result()

    def parameters(self, node):
        """Those that a node declares for its user, each of which must be described."""
        listed = self.call(ListParameters, f"{node}/list_parameters").result.names
        names = sorted(set(listed) - {"use_sim_time", "start_type_description_service"})
        about = self.call(DescribeParameters, f"{node}/describe_parameters", names=names)
        assert all(descriptor.description for descriptor in about.descriptors)
        values = self.call(GetParameters, f"{node}/get_parameters", names=names).values
        return dict(zip(names, map(parameter_value_to_python, values), strict=True))

    def interfaces(self, name):
        """What the node /NAME/NAME publishes, subscribes to and serves."""
        node, found = self.node, set()
        if (name, f"/{name}") not in node.get_node_names_and_namespaces():
            return found
        ends = {
            "publishes": node.get_publishers_info_by_topic,
            "subscribes to": node.get_subscriptions_info_by_topic,
        }
        for topic, _ in node.get_topic_names_and_types():
            for verb, ends_of in ends.items():
                for end in (one for one in ends_of(topic) if one.node_namespace == f"/{name}"):
                    qos = f"{end.qos_profile.reliability.name} {end.qos_profile.durability.name}"
                    found.add(f"{verb} {topic} {end.topic_type} {qos}")
        for service, kinds in node.get_service_names_and_types_by_node(name, f"/{name}"):
            found.add(f"serves {service} {kinds[0]}")
        return found

    def close(self):
        """The node goes first: a killed peer can leave Fast DDS's shared memory broken."""
        self._executor.shutdown()
        for node in (self.node, *self._more_nodes):
            node.destroy_node()
        self._context.shutdown()
        for program in self._programs:
            program.process.kill()
            program.process.wait()

"""The commands of Slurm, LSF and PBS, and how to read what they say."""

import re
import subprocess
from dataclasses import dataclass
from pathlib import Path

_ANSWER_SECONDS, _SUBMITTING_SECONDS = 60, 180


class RefusedError(Exception):
    """A job was not submitted. The message quotes the batch system."""


@dataclass(frozen=True)
class JobId:
    number: str
    cluster: str | None = None
    """Slurm names it if the job went to another cluster than this machine's."""

    def given_to(self, command: str) -> list[str]:
        program, *options = command.split()
        return [program, *(["-M", self.cluster] if self.cluster else []), *options, self.number]


@dataclass(frozen=True)
class Commands:
    submit_program: str
    cancel_program: str
    enquiry: str
    receipts: tuple[str, ...]
    """The forms of the whole line that names a new job, the least mistakable first."""
    ended: str
    """What the enquiry says of a job that has ended, or that never was."""

    def submit(self, script: Path, on_stdin: bool) -> JobId:
        program = self.submit_program
        command, text = (
            ([program], script.read_bytes()) if on_stdin else ([program, str(script)], b"")
        )
        status, output, errors = _call(command, text, _SUBMITTING_SECONDS)
        said = f"{output.strip()}\n{errors.strip()}".strip() or f"nothing, with exit code {status}"
        if status:
            raise RefusedError(f"{program} refused the job of [cluster]: {said}")
        jobs = self._jobs_named(output)
        if len(jobs) > 1:  # A site's notice can have a line that is just a number.
            jobs = [job for job in jobs if not self.has_ended(job)]
        if len(jobs) != 1:
            raise RefusedError(
                f"{program} did not say which job it made of [cluster]. If one named wellopt is "
                f"in the queue, cancel it. {program} said: {said}"
            )
        return jobs[0]

    def cancel(self, job: JobId) -> bool:
        """Whether that worked."""
        return _call(job.given_to(self.cancel_program))[0] == 0

    def has_ended(self, job: JobId) -> bool:
        _, output, errors = _call(job.given_to(self.enquiry))
        return bool(re.search(self.ended, f"{output}\n{errors}", re.MULTILINE))

    def _jobs_named(self, output: str) -> list[JobId]:
        lines = dict.fromkeys(line.strip() for line in output.splitlines())
        for receipt in self.receipts:
            if found := [match for line in lines if (match := re.fullmatch(receipt, line))]:
                return [JobId(*match.groups()) for match in found]
        return []


COMMANDS = {
    "slurm": Commands(
        "sbatch",
        "scancel",
        "squeue -h -t all -o %T -j",
        # The script asks for the second form, but a site's wrapper may print the first.
        (r"Submitted batch job (\d+)(?: on cluster (\S+))?", r"(\d+)(?:;(\S+))?"),
        r"^\s*(BOOT_FAIL|CANCELLED|COMPLETED|DEADLINE|FAILED|NODE_FAIL|OUT_OF_MEMORY|PREEMPTED"
        r"|TIMEOUT)\s*$|Invalid job id",
    ),
    "lsf": Commands(
        "bsub",
        "bkill",
        "bjobs -noheader -o stat",
        (r"Job <(\d+)> is submitted.*",),
        r"^\s*(DONE|EXIT)\s*$|is not found",
    ),
    "pbs": Commands(
        "qsub",
        "qdel",
        "qstat",
        (r"(\d+\.[A-Za-z][\w.-]*)", r"(\d+(?:\.[\w.-]+)?)"),
        "Job has finished|Unknown Job Id",
    ),
}


def _call(
    command: list[str], stdin: bytes = b"", seconds: int = _ANSWER_SECONDS
) -> tuple[int, str, str]:
    """Its status, output and errors. It has a session of its own, which Ctrl-C does not reach."""
    try:
        done = subprocess.run(
            command, input=stdin, capture_output=True, timeout=seconds, start_new_session=True
        )
    except OSError as error:
        return 1, "", str(error)
    except subprocess.TimeoutExpired as late:
        said = (late.stderr or b"").decode(errors="replace")
        return 1, "", f"{said}\nIt gave no answer in {seconds} s."
    return (
        done.returncode,
        done.stdout.decode(errors="replace"),
        done.stderr.decode(errors="replace"),
    )

"""The guarantees that Snakemake does not give, added to its `Workflow` and `DAG`.

`onstart` and its kin are not run for a module or when there is nothing to do, and no directive
can rerun a job for its files' content. So a few of Snakemake's methods are wrapped, all here.
"""

import contextlib
import gc
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

from snakemake.io import IOFile, ancient
from snakemake.persistence import ParamsChange

from tspp_report.errors import UserError
from tspp_report.workflow import guard, progress
from tspp_report.workflow.folder import MANIFEST, Changes, is_published
from tspp_report.workflow.step import Step, preload
from tspp_report.workflow.tasks import Task
from tspp_report.workflow.workers import Workers

if TYPE_CHECKING:
    from tspp_report.workflow.build import Build

_SLOW_TO_IMPORT = (
    "tspp_report.workflow.steps.document",
    "tspp_report.workflow.steps.writers",
    "weasyprint",
)


def _wrap(owner: Any, name: str, wrapper: Callable[..., Any]) -> None:
    """`wrapper` gets the method as its first argument."""
    method = getattr(owner, name)
    setattr(owner, name, lambda *given, **named: wrapper(method, *given, **named))


def _writes(workflow: Any, executor: Any) -> bool:
    kind = executor.common_settings
    return workflow.is_main_process and not (kind.dryrun_exec or kind.touch_exec)


def refuse(workflow: Any, error: UserError, withdraw: Callable[[], None]) -> None:
    """Whatever was asked for ends with the mistake. Only a build withdraws the last report."""

    def stop(*_: Any, executor_plugin: Any = None, **__: Any) -> NoReturn:
        if executor_plugin and _writes(workflow, executor_plugin):
            withdraw()
        sys.exit(f"{progress.ERROR}{error}")

    for name in ("execute", "_prepare_dag", "lint", "list_rules"):
        setattr(workflow, name, stop)


class Hooks:
    def __init__(self, workflow: Any, build: "Build") -> None:
        self._workflow, self._build, self._folder = workflow, build, build.folder
        self._doing = "looking"
        self._changes: dict[str, Changes] = {}
        self._due: list[Step] = []

    def attach(self) -> None:
        _wrap(self._workflow, "_prepare_dag", self._prepare_dag)
        _wrap(self._workflow, "_build_dag", self._build_dag)
        _wrap(self._workflow, "execute", self._execute)
        _wrap(self._workflow, "delete_output", self._delete_output)
        _wrap(self._workflow, "create_report", self._create_report)

    # Planning, which changes nothing.

    def _prepare_dag(self, prepare: Callable[..., None], *given: Any, **named: Any) -> None:
        with self._mistakes():
            steps = self._build.steps.values()
            if self._workflow.is_main_process:
                self._changes = {step.name: self._folder.changes(step) for step in steps}
                asked = self._workflow.dag_settings
                for option in ("targets", "forcerun", "until", "omit_from"):
                    names = getattr(asked, option)
                    setattr(asked, option, {file for name in names for file in self._target(name)})
        prepare(*given, **named)
        _wrap(self._workflow.dag, "update_needrun", self._update_needrun)
        _wrap(self._workflow.dag, "check_output_mtime", self._check_output_mtime)
        for kind in ("params", "code"):
            _wrap(self._workflow.persistence, f"{kind}_changed", self._answer(kind))

    def _target(self, name: str) -> list[str]:
        """A file by any path, or by its name in the output folder; a folder; a rule's every job."""
        build, steps = self._build, self._build.steps.values()
        if self._workflow.is_rule(name):
            of_rule = [step for step in steps if step.title.startswith(f"{name} (")]
            return [build.path_of(*[*step.outputs.values()][:1]) for step in of_rule] or [name]
        path = (build.opening.started_in / name).resolve()
        inner = name
        if path.is_relative_to(self._folder.path):
            inner = path.relative_to(self._folder.path).as_posix()
        elif build.opening.is_module:
            return [name]
        files = [file for step in steps for file in step.outputs.values()]
        if inner in files or inner.startswith(("figures/", "tables/")):
            return [build.path_of(inner)]
        within = [file for file in files if file.startswith((f"{inner}/", f".work/{inner}"))]
        if inner in ("figures", "tables", "submission"):
            return list(map(build.path_of, within))
        return [name]

    def _step_of(self, job: Any) -> Step | None:
        task = job.rule.params.get("step")
        if not isinstance(task, Task) or task.step_for != self._build.step_for:
            return None
        if step := task.step_for(job.output[0]):
            return step
        raise UserError(
            f"{self._build.settings.file.name}: asks for nothing that gives {job.output[-1]}. "
            "`snakemake --summary` lists this study's files."
        )

    async def _update_needrun(self, update: Callable[..., Any], *given: Any, **named: Any) -> None:
        """Content decides what reruns, and timestamps do not."""
        dag = self._workflow.dag
        steps = {job: step for job in dag.jobs if (step := self._step_of(job))}
        for job, step in steps.items():
            for file in job.input:
                file.clone_flags(IOFile(ancient(str(file)), rule=job.rule))
            if not dag.finished(job):
                self._give_reason(dag.reason(job), job, self._changes.get(step.name, Changes()))
        await update(*given, **named)
        # Snakemake passes no rerun on through an ancient file, so what follows one is unflagged.
        following = steps.keys() & set(dag.bfs(dag.depending, *dag.needrun_jobs()))
        for job in following:
            for file in job.input:
                file.flags.pop("ancient")
        if not all(map(dag.needrun, following)):
            await update()

    def _give_reason(self, reason: Any, job: Any, changes: Changes) -> None:
        def known(names: Any) -> Iterator[Any]:
            return (IOFile(name, rule=job.rule) for name in names)

        reason.missing_output.update(known(map(self._build.path_of, changes.missing)))
        sources = (
            self._build.opening.pattern(self._build.settings, str(p)) for p in changes.sources
        )
        reason.updated_input.update(known(sources))
        reason.params_changed = _params_change(job, changes)
        reason.code_changed, reason.input_changed = changes.code, changes.needs
        reason.forced = reason.forced or bool(changes.edited)

    def _answer(self, kind: str) -> Callable[..., Any]:
        """For --summary and --list-changes: Snakemake's own records may be another folder's."""

        def changed(theirs: Callable[..., Any], job: Any, file: Any = None) -> Any:
            if not (step := self._step_of(job)):
                return theirs(job, file=file)
            changes = self._changes.get(step.name, Changes())
            if kind == "params":
                return _params_change(job, changes)
            return changes.code if file else list(job.output) * changes.code

        return changed

    async def _check_output_mtime(self, check: Callable[..., Any], job: Any, files: Any) -> None:
        """An input from a computer whose clock runs ahead is no error."""
        if not any(map(self._build.name_of, job.output)):
            await check(job, files)

    def _build_dag(self, build_dag: Callable[[], None]) -> None:
        with self._mistakes():
            build_dag()
            dag = self._workflow.dag
            steps = {job: step for job in dag.jobs if (step := self._step_of(job))}
            if self._doing == "building":
                self._due = [step for job, step in steps.items() if dag.needrun(job)]
                self._withdraw()
                self._start_workers()
            if self._doing in ("looking", "deleting"):
                self._declare_listed_files(steps)
            if self._doing == "deleting":
                doomed = [self._build.name_of(file) for job in steps for file in job.output]
                edited = [
                    n for n, is_own in self._in_view((), doomed).items() if is_own and n in doomed
                ]
                for name in edited:
                    self._folder.keep_copy(name)
                progress.say_kept(self._folder.path, edited)

    def _declare_listed_files(self, steps: dict[Any, Step]) -> None:
        """Figures and tables become their jobs' outputs, for --summary and --delete-all-output."""
        for job, step in steps.items():
            names = list(self._folder.files_of(step.name))
            if MANIFEST in step.outputs.values():
                names += self._folder.written(but=self._build.steps)
            declared = {*(str(file) for each in steps for file in each.output)}
            for path in map(self._build.path_of, filter(is_published, names)):
                if path not in declared and Path(path).is_file():
                    job.output.append(IOFile(path, rule=job.rule))

    def _create_report(self, create: Callable[..., None], *given: Any, **named: Any) -> None:
        """It would warn of each listed file, having no record of it."""
        self._doing = "reporting"
        create(*given, **named)

    # Building and deleting.

    def _execute(self, execute: Callable[..., Any], *, executor_plugin: Any, **named: Any) -> Any:
        build, writes = self._build, _writes(self._workflow, executor_plugin)
        self._doing = "building" if writes else "running"
        progress.hide_tracebacks_of_mistakes()
        with contextlib.ExitStack() as stack:
            if self._workflow.is_main_process:
                self._take_folder(stack, writes)
            if writes and not build.opening.is_module:
                progress.be_brief(self._workflow, build.failures)
                self._drop_usual_rate_limit(executor_plugin)
            try:
                outcome = execute(executor_plugin=executor_plugin, **named)
            except Exception:
                if writes and progress.explain_failure(build, self._due):
                    sys.exit(1)
                raise
            finally:
                if build.workers:
                    build.workers.close()
            if writes:
                self._finish()
                # The collector's last pass, over all that laid out the PDF, would take a second.
                gc.freeze()
        return outcome

    def _drop_usual_rate_limit(self, executor: Any) -> None:
        """It is there to spare a cluster's scheduler, and its timer delays the exit by a second."""
        options = self._workflow.scheduling_settings
        limit = options.max_jobs_per_timespan
        if executor.common_settings.local_exec and limit and limit.max_jobs / limit.timespan >= 100:
            options.max_jobs_per_timespan = None

    def _delete_output(
        self, delete: Callable[..., None], only_temp: bool = False, dryrun: bool = False
    ) -> None:
        writes = not (only_temp or dryrun) and self._folder.path.is_dir()
        self._doing = "deleting" if writes else "looking"
        with contextlib.ExitStack() as stack:
            self._take_folder(stack, writes)
            with self._mistakes():
                delete(only_temp=only_temp, dryrun=dryrun)
            if writes:
                self._folder.tidy()

    def _take_folder(self, stack: contextlib.ExitStack, writes: bool) -> None:
        with self._mistakes():
            guard.refuse_another_studys_folder(self._folder.path, self._build.opening.files)
            if writes and self._build.steps:
                stack.enter_context(guard.locked(self._folder.path))

    def _withdraw(self) -> None:
        """Before the first job, whatever is or will be outdated leaves the folder's view."""
        if not self._due:
            return
        folder, files = self._folder.path, self._build.opening.files
        current: set[str] = set()
        for name, step in self._build.steps.items():
            if not (self._changes[name] or step in self._due) and current.issuperset(step.needs):
                current.add(name)
        places = [name for step in self._build.steps.values() for name in step.outputs.values()]
        self._in_view(current, places)
        if gone := guard.owner(folder, files):
            progress.say(f"This replaces the report of {gone}, which is no longer there.")
        progress.say_kept(folder, self._folder.withdraw(current, places))
        self._workflow.iocache.deactivate()
        guard.claim(folder, files)
        for step in self._due:
            (folder / step.log_file).unlink(missing_ok=True)

    def _start_workers(self) -> None:
        """Only for jobs that are threads. Any other has a process of its own already."""
        long = [step for step in self._due if step.long]
        if long and self._workflow.local_exec and self._workflow.use_threads:
            later = _SLOW_TO_IMPORT if any(step.name == "pdf" for step in self._due) else ()
            self._build.workers = Workers(long, self._workflow.cores, lambda: preload(*later))

    def _in_view(self, but: Any, places: list[str]) -> dict[str, bool]:
        files = self._folder.in_view(but, places)
        guard.refuse_open_files(self._folder.path / name for name in files)
        return files

    def _finish(self) -> None:
        steps = {step.name: step for job in self._workflow.dag.jobs if (step := self._step_of(job))}
        is_whole = "manifest" in steps and (self._folder.path / MANIFEST).exists()
        if is_whole:
            self._folder.tidy()
        if self._due or not self._build.opening.is_module:
            progress.close(self._workflow, self._build, steps, is_whole)

    @contextlib.contextmanager
    def _mistakes(self) -> Iterator[None]:
        try:
            yield
        except UserError as error:
            sys.exit(f"{progress.ERROR}{error}")
        except OSError as error:
            sys.exit(f"{progress.ERROR}{guard.unwritable(self._folder.path, error)}")


def _params_change(job: Any, changes: Changes) -> ParamsChange:
    before, now = (
        {f"{key}={values[side]!r:.60}" for key, values in changes.params.items()} for side in (0, 1)
    )
    return ParamsChange(before, now, set(job.output) if changes.params else set())

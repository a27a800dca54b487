// The Launcher tile, and what a panel cannot do from its kernel.
// JupyterLab loads a prebuilt extension as a module-federation container:
// `init` receives the packages that the host shares, and `get` returns a module's factory.
// The container is written out here, so that neither building nor installing needs Node.
(() => {
  const COMMAND = "proged-widgets:open-lab";
  const CODE = 'import proged_widgets as pw\n\npw.Lab("planets", speed="rising")';
  const KERNEL = { name: "python3" };
  const RECORD = "proged-widgets"; // in the metadata of a panel's record
  const ENDED = ["restarting", "autorestarting", "dead"];
  const PATIENCE = 8000; // milliseconds for a panel to reach its size
  const ICON = `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 52 52">
    <path d="M26 9 13 26M26 9l11 17M37 26 28 43M37 26l8 17" stroke="#888" stroke-width="3"/>
    <g fill="#0072b2"><circle cx="26" cy="9" r="7"/><circle cx="37" cy="26" r="7"/></g>
    <g fill="#e69f00"><circle cx="13" cy="26" r="6"/><circle cx="28" cy="43" r="6"/>
    <circle cx="45" cy="43" r="6"/></g></svg>`;

  async function openInNotebook({ commands }, path) {
    const panel = await commands.execute("docmanager:open", {
      path,
      factory: "Notebook",
      kernel: KERNEL,
    });
    await panel.context.ready;
    await panel.sessionContext.ready;
    panel.content.model.cells.get(0).sharedModel.setSource(CODE);
    await commands.execute("notebook:run-all-cells");
  }

  async function openInConsole({ commands }, cwd) {
    const panel = await commands.execute("console:create", { cwd, kernelPreference: KERNEL });
    await panel.sessionContext.ready;
    await panel.console.inject(CODE);
  }

  // A folder that cannot take a new notebook gets the Lab in a console, which needs no file.
  function openLab(app, cwd) {
    return app.serviceManager.contents.newUntitled({ path: cwd, type: "notebook" }).then(
      (file) => openInNotebook(app, file.path),
      () => openInConsole(app, cwd),
    );
  }

  // The notebook would take a menu's keys for its own shortcuts: Down leaves the cell, X cuts it.
  function leaveKeysToControl({ target }) {
    if (target.matches(".pw-panel :is(select, [tabindex='0'])"))
      target.setAttribute("data-lm-suppress-shortcuts", "true");
  }

  // ipywidgets gives a slider's handle no name that a screen reader could announce.
  function nameSlider({ target }) {
    if (!target.matches(".pw-slider [role='slider']")) return;
    const label = target.closest(".pw-slider").querySelector("label");
    target.setAttribute("aria-label", label?.textContent ?? "");
  }

  // The panels' style sheet has a message for each class that is set here. A server can come back
  // with its kernel, but the panels of a kernel that has ended stay dead beside any new ones.
  function watchKernel(kernel, page, parts = () => [page]) {
    const update = () => {
      const isGone = kernel.isDisposed || ENDED.includes(kernel.status);
      page.classList.toggle("pw-unreachable", !isGone && kernel.connectionStatus !== "connected");
      if (!isGone) return;
      for (const part of parts())
        for (const panel of part.querySelectorAll(".pw-panel")) panel.classList.add("pw-gone");
    };
    for (const signal of [kernel.statusChanged, kernel.connectionStatusChanged, kernel.disposed])
      signal.connect(update);
    update();
  }

  // A notebook takes the cells that are far from the screen out of the page.
  function watchSession({ sessionContext, node, content }) {
    const parts = () => [node, ...(content?.widgets ?? []).map((cell) => cell.node)];
    const watch = () => {
      const kernel = sessionContext.session?.kernel;
      if (kernel) watchKernel(kernel, node, parts);
    };
    sessionContext.kernelChanged.connect(watch);
    sessionContext.iopubMessage.connect((_, message) => updateRecord(content, message));
    watch();
  }

  const outputsOf = ({ model: { outputs } }) =>
    Array.from({ length: outputs?.length ?? 0 }, (_, at) => outputs.get(at));

  // JupyterLab forgets which output an update is for when the page is reloaded or the cell moved.
  function updateRecord(notebook, { header, content: { data, metadata } }) {
    if (header.msg_type !== "update_display_data" || !metadata?.[RECORD]) return;
    for (const cell of notebook?.widgets ?? [])
      outputsOf(cell).forEach((output, at) => {
        const isStale = output.data["text/html"] !== data["text/html"];
        if (output.metadata[RECORD] === metadata[RECORD] && isStale)
          cell.model.outputs.set(at, { output_type: "display_data", data, metadata });
      });
  }

  // Shift+Enter keeps the next cell in view, so a growing panel would push its own top out of sight.
  function showNewPanel(_, { notebook, cell }) {
    const isNext = notebook.widgets[notebook.activeCellIndex - 1] === cell;
    if (!outputsOf(cell).some((output) => output.metadata[RECORD])) return;
    if (!isNext && notebook.activeCell !== cell) return;
    const reader = new AbortController();
    for (const type of ["wheel", "keydown", "pointerdown", "touchstart"])
      addEventListener(type, () => reader.abort(), { capture: true, signal: reader.signal });
    setTimeout(() => reader.abort(), PATIENCE);
    const keepInView = () => {
      if (reader.signal.aborted) return;
      const scroller = notebook.outerNode ?? notebook.node;
      const panel = cell.node.querySelector(".pw-panel")?.getBoundingClientRect();
      const { top, bottom } = scroller.getBoundingClientRect();
      if (panel?.height)
        scroller.scrollTop += Math.min(panel.top - top - 4, Math.max(panel.bottom - bottom + 4, 0));
      requestAnimationFrame(keepInView);
    };
    keepInView();
  }

  function watchKernels(app, ...trackers) {
    for (const tracker of trackers.filter(Boolean)) {
      tracker.forEach(watchSession);
      tracker.widgetAdded.connect((_, widget) => watchSession(widget));
    }
    // Voila has one kernel for its page.
    app.started.then(() => {
      if (app.widgetManager?.kernel) watchKernel(app.widgetManager.kernel, document.body);
    });
  }

  function addTile(app, launcher) {
    document.addEventListener("focusin", nameSlider);
    document.addEventListener("focusin", leaveKeysToControl);
    app.commands.addCommand(COMMAND, {
      label: "Equation Lab",
      caption: "Explore probabilistic grammars and discover equations",
      execute: ({ cwd }) => openLab(app, cwd ?? ""),
    });
    const kernelIconUrl = `data:image/svg+xml,${encodeURIComponent(ICON)}`;
    launcher?.add({ command: COMMAND, category: "Notebook", rank: 100, kernelIconUrl });
  }

  // Voila loads this script too, and shares only some of JupyterLab's packages.
  async function plugins(shared) {
    const token = async (name, key) => {
      const [provider] = Object.values(shared[`@jupyterlab/${name}`] ?? {});
      return provider && (await provider.get())()[key];
    };
    const plugin = (name, activate, ...tokens) => {
      const optional = tokens.filter(Boolean);
      return { id: `proged-widgets:${name}`, autoStart: true, optional, activate };
    };
    const [launcher, notebooks, consoles, actions] = await Promise.all([
      token("launcher", "ILauncher"),
      token("notebook", "INotebookTracker"),
      token("console", "IConsoleTracker"),
      token("notebook", "NotebookActions"),
    ]);
    actions?.executed.connect(showNewPanel);
    const watcher = plugin("kernels", watchKernels, notebooks, consoles);
    return launcher ? [plugin("launcher", addTile, launcher), watcher] : [watcher];
  }

  let shared = {};
  (window._JUPYTERLAB ??= {})["proged-widgets"] = {
    init: (scope) => void (shared = scope),
    get: async () => {
      const module = { __esModule: true, default: await plugins(shared) };
      return () => module;
    },
  };
})();

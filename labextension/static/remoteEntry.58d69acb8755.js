// The Launcher tile, the first screen and the links of a site, and what a panel cannot do from its kernel.
// JupyterLab loads a prebuilt extension as a module-federation container:
// `init` receives the packages that the host shares, and `get` returns a module's factory.
// The container is written out here, so that neither building nor installing needs Node.
// Browsers keep this file for a year, so its name holds a hash of its text. A test checks that.
(() => {
  const COMMAND = "proged-widgets:open-lab";
  const CODE = 'import proged_widgets as pw\n\npw.Lab("planets", speed="rising")';
  const PAGE = JSON.parse(document.getElementById("jupyter-config-data")?.textContent ?? "{}");
  const FIRST_NOTEBOOK = PAGE.progedWidgetsFirstNotebook; // Only a site has one.
  const KERNEL = { name: FIRST_NOTEBOOK ? "python" : "python3" };
  const ARRIVAL = new URL(location.href); // JupyterLab rewrites the address as it starts.
  const LINK = /^#([A-Z][A-Za-z]*)=([\w-]*)$/; // a panel's class, and its settings
  const STARTING = "Python is starting in your browser. On a first visit this can take a minute.";
  const RECORD = "proged-widgets"; // in the metadata of a panel's record
  const ENDED = ["restarting", "autorestarting", "dead"];
  const PATIENCE = 8000; // milliseconds for a panel to reach its size
  const RECORD_LAG = 2500; // milliseconds within which a record follows a change of its panel
  const ICON = `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 52 52">
    <path d="M26 9 13 26M26 9l11 17M37 26 28 43M37 26l8 17" stroke="#888" stroke-width="3"/>
    <g fill="#0072b2"><circle cx="26" cy="9" r="7"/><circle cx="37" cy="26" r="7"/></g>
    <g fill="#e69f00"><circle cx="13" cy="26" r="6"/><circle cx="28" cy="43" r="6"/>
    <circle cx="45" cy="43" r="6"/></g></svg>`;

  async function openNotebook({ commands }, path) {
    const panel = await commands.execute("docmanager:open", {
      path,
      factory: "Notebook",
      kernel: KERNEL,
    });
    await panel.context.ready;
    return panel;
  }

  // The user may have gone to another notebook while the kernel started, so this names its own.
  async function runAll({ content, sessionContext }) {
    const cells = content.widgets.filter((cell) => cell.model.type === "code");
    content.activeCellIndex = content.widgets.indexOf(cells[0]); // Its panel is then kept in view.
    await sessionContext.ready;
    const actions = await token("notebook", "NotebookActions");
    await actions.runCells(content, cells, sessionContext);
  }

  async function openInNotebook(app, path) {
    const panel = await openNotebook(app, path);
    await panel.sessionContext.ready;
    panel.content.model.cells.get(0).sharedModel.setSource(CODE);
    await app.commands.execute("notebook:run-all-cells");
  }

  async function openInConsole({ commands }, cwd) {
    const panel = await commands.execute("console:create", { cwd, kernelPreference: KERNEL });
    await panel.sessionContext.ready;
    await panel.console.inject(CODE);
  }

  // A folder that cannot take a new notebook gets the Lab in a console, which needs no file.
  function openLab(app, cwd) {
    if (FIRST_NOTEBOOK) return runInNewNotebook(app, cwd, "lab", CODE);
    return app.serviceManager.contents.newUntitled({ path: cwd, type: "notebook" }).then(
      (file) => openInNotebook(app, file.path),
      () => openInConsole(app, cwd),
    );
  }

  // JupyterLite's own way to name a new notebook does not check whether that name is taken.
  async function runInNewNotebook(app, folder, stem, source) {
    const { contents } = app.serviceManager;
    const taken = (await contents.get(folder, { content: true })).content.map(({ name }) => name);
    let number = 1;
    while (taken.includes(`${stem}-${number}.ipynb`)) number += 1;
    const path = contents.resolvePath(folder, `${stem}-${number}.ipynb`);
    const cell = { cell_type: "code", source, metadata: {}, outputs: [], execution_count: null };
    const content = { cells: [cell], metadata: {}, nbformat: 4, nbformat_minor: 4 };
    await contents.save(path, { type: "notebook", format: "json", content });
    await runAll(await openNotebook(app, path));
  }

  // Only letters, digits, "-" and "_" of a link reach the cell. The kernel checks what they hold.
  // The link is taken out of the address, so that a reload does not make another notebook.
  async function openLink(app, hash) {
    history.replaceState(history.state, "", location.pathname + location.search);
    const [, panel, settings] = hash.match(LINK) ?? [];
    if (!panel) {
      const report = await token("apputils", "showErrorMessage");
      return report("This link is damaged", "Ask for it again, and copy the whole of it.");
    }
    const code = `import proged_widgets as pw\n\npw.${panel}.from_link("${settings}")`;
    return runInNewNotebook(app, "", "link", code);
  }

  // An index is run only if it has never been, since a run would replace its saved outputs.
  async function openFirstScreen(app) {
    const panel = await openNotebook(app, FIRST_NOTEBOOK);
    const hasRun = Array.from(panel.content.model.cells).some((cell) => cell.outputs?.length);
    if (FIRST_NOTEBOOK === "index.ipynb" && !hasRun) await runAll(panel);
  }

  // A link has a layout of its own, so that it opens none of the notebooks of another browser tab.
  async function copyLink({ target }) {
    if (!target.matches?.(".pw-panel .pw-copy")) return;
    const page = new URL(`${PAGE.baseUrl}lab/index.html?workspace=link`, location.href);
    (await token("apputils", "Clipboard")).copyToSystem(`${page}#${target.dataset.link}`);
    target.textContent = "Copied";
  }

  // A kernel on a site takes long to start, and JupyterLab shows that only as a small circle.
  async function announceStart(_, { sessionContext }) {
    await sessionContext.ready;
    const kernel = sessionContext.session?.kernel;
    if (!kernel) return;
    const notices = await token("apputils", "Notification");
    const notice = notices.emit(STARTING, "in-progress", { autoClose: false });
    const dismiss = () => notices.dismiss(notice);
    kernel.disposed.connect(dismiss);
    kernel.info.then(dismiss);
  }

  // A site saves often. A save that began during another would find the file "changed on disk".
  // JupyterLab would also count a change that is made during a save as saved.
  function queueSaves(_, { context }) {
    const write = context.save.bind(context);
    let latest = Promise.resolve();
    let hasChanged = false;
    context.model.contentChanged.connect(() => (hasChanged = true));
    const save = async () => {
      hasChanged = false;
      await write();
      if (hasChanged) context.model.dirty = true;
    };
    context.save = () => (latest = latest.then(save, save));
  }

  function startSite(app, notebooks) {
    const isLink = (hash) => /^#[A-Z]\w*=/.test(hash);
    document.addEventListener("click", copyLink);
    notebooks.widgetAdded.connect(announceStart);
    notebooks.widgetAdded.connect(queueSaves);
    app.restored.then(() => {
      addEventListener("hashchange", ({ newURL }) => {
        const { hash } = new URL(newURL);
        if (isLink(hash)) openLink(app, hash);
      });
      if (isLink(ARRIVAL.hash)) openLink(app, ARRIVAL.hash);
      else if (!ARRIVAL.searchParams.has("path") && !notebooks.size) openFirstScreen(app);
    });
  }

  // The notebook would take a control's keys for its own shortcuts: Down leaves the cell, X cuts it.
  function leaveKeysToControl({ target }) {
    if (target.matches(".pw-panel *")) target.setAttribute("data-lm-suppress-shortcuts", "true");
  }

  // While the user works in a panel, no key runs its cell, since that would replace the panel.
  // Shift+Enter goes to the next cell, Ctrl+S saves, and Escape leaves the control.
  function watchKeys({ commands }, notebooks) {
    let usedCell = null; // whose panel was used last. It may have lost the focus to its own cell.
    const noteUse = ({ type, target }) => {
      const cell = target.closest?.(".jp-Cell");
      if (target.closest?.(".pw-panel")) usedCell = cell;
      else if (type === "pointerdown" || cell !== usedCell || target.closest(".jp-Editor"))
        usedCell = null;
    };
    const leaveControl = (notebook, index) => {
      document.activeElement.blur(); // A box reports its text when it loses the focus.
      notebook.activeCellIndex = index;
      notebook.mode = "command";
      notebook.activeCell.node.focus({ preventScroll: true });
    };
    const takeKey = (event) => {
      const notebook = notebooks.currentWidget?.content;
      const index = notebook?.widgets.findIndex((cell) => cell.node === usedCell) ?? -1;
      const { key, target, shiftKey, altKey } = event;
      const hasControl = event.ctrlKey || event.metaKey;
      if (index < 0 || event.isComposing) return;
      if (key === "Enter" && (shiftKey || altKey || hasControl)) {
        leaveControl(notebook, index);
        const isLast = index === notebook.widgets.length - 1;
        if (!hasControl)
          commands.execute(`notebook:${isLast || altKey ? "insert-cell-below" : "move-cursor-down"}`);
      } else if (key === "Escape" && target.closest(".pw-panel")) {
        leaveControl(notebook, index);
      } else if (key === "s" && hasControl && !altKey) {
        target.blur();
        target.focus({ preventScroll: true });
        commands.execute("docmanager:save");
      } else return;
      event.preventDefault();
      event.stopImmediatePropagation();
    };
    for (const type of ["pointerdown", "focusin"]) addEventListener(type, noteUse, true);
    addEventListener("keydown", takeKey, true);
  }

  // ipywidgets rounds a number that is typed beside a slider to the slider's nearest step. It also
  // takes the number on show, which is rounded, as typed when the focus merely passes through it.
  function keepTypedNumbers() {
    const typedIn = new WeakSet();
    const isReadout = ({ target }) => target.matches?.(".pw-slider .widget-readout");
    const take = (event) => {
      if (!isReadout(event) || (event.type === "keydown" && event.key !== "Enter")) return;
      if (!typedIn.delete(event.target)) {
        if (event.type === "keydown") event.preventDefault();
        event.stopPropagation();
        return;
      }
      const slider = event.target.closest(".pw-slider").querySelector(".noUi-target")?.noUiSlider;
      if (!slider) return;
      const { set } = slider;
      slider.set = (value) => set(value, true, true); // the last argument means "exactly"
      setTimeout(() => (slider.set = set));
    };
    addEventListener("input", (event) => isReadout(event) && typedIn.add(event.target), true);
    for (const type of ["keydown", "focusout"]) addEventListener(type, take, true);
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
  function watchSession({ sessionContext, node, content, context }) {
    const parts = () => [node, ...(content?.widgets ?? []).map((cell) => cell.node)];
    const watch = () => {
      const kernel = sessionContext.session?.kernel;
      if (kernel) watchKernel(kernel, node, parts);
    };
    sessionContext.kernelChanged.connect(watch);
    sessionContext.iopubMessage.connect((_, message) => updateRecord(content, message));
    if (context) saveLateRecords(context);
    watch();
  }

  // A record is written a moment after its panel changes. So a save that came first is repeated.
  function saveLateRecords(context) {
    let isLate = false;
    let isRepeat = false;
    context.sessionContext.iopubMessage.connect((_, { header, content }) => {
      isLate ||= header.msg_type === "update_display_data" && Boolean(content.metadata?.[RECORD]);
    });
    const repeat = () => {
      if (!isLate || context.isDisposed) return;
      isRepeat = true;
      context.save().finally(() => (isRepeat = false));
    };
    context.saveState.connect((_, state) => {
      if (state === "started") isLate = false;
      if (state === "completed" && !isRepeat) setTimeout(repeat, RECORD_LAG);
    });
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

  // Voila asks its server to end the kernel when the page closes. The server accepts that only with
  // a token that equals a cookie, which Voila itself never sets.
  function allowShutdown() {
    if (/(^|; )_xsrf=/.test(document.cookie)) return;
    const digits = Array.from(crypto.getRandomValues(new Uint8Array(32)), (n) => (n % 16).toString(16));
    document.cookie = `_xsrf=${digits.join("")}; path=/; SameSite=Strict`;
  }

  function watchPanels(app, notebooks, consoles) {
    document.addEventListener("focusin", nameSlider);
    document.addEventListener("focusin", leaveKeysToControl);
    keepTypedNumbers();
    if (notebooks) watchKeys(app, notebooks);
    for (const tracker of [notebooks, consoles].filter(Boolean)) {
      tracker.forEach(watchSession);
      tracker.widgetAdded.connect((_, widget) => watchSession(widget));
    }
    // Voila has one kernel for its page.
    app.started.then(() => {
      if (!app.widgetManager?.kernel) return;
      watchKernel(app.widgetManager.kernel, document.body);
      allowShutdown();
    });
  }

  function addTile(app, launcher) {
    app.commands.addCommand(COMMAND, {
      label: "Equation Lab",
      caption: "Explore probabilistic grammars and discover equations",
      execute: ({ cwd }) => openLab(app, cwd ?? ""),
    });
    const kernelIconUrl = `data:image/svg+xml,${encodeURIComponent(ICON)}`;
    launcher?.add({ command: COMMAND, category: "Notebook", rank: 100, kernelIconUrl });
  }

  // Voila loads this script too, and shares only some of JupyterLab's packages.
  async function token(name, key) {
    const [provider] = Object.values(shared[`@jupyterlab/${name}`] ?? {});
    return provider && (await provider.get())()[key];
  }

  async function plugins() {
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
    return [
      launcher && plugin("launcher", addTile, launcher),
      plugin("kernels", watchPanels, notebooks, consoles),
      FIRST_NOTEBOOK && plugin("site", startSite, notebooks),
    ].filter(Boolean);
  }

  let shared = {};
  (window._JUPYTERLAB ??= {})["proged-widgets"] = {
    init: (scope) => void (shared = scope),
    get: async () => {
      const module = { __esModule: true, default: await plugins() };
      return () => module;
    },
  };
})();

// The Launcher tile. JupyterLab loads a prebuilt extension as a module-federation container:
// `init` receives the packages that the host shares, and `get` returns a module's factory.
// The container is written out here, so that neither building nor installing needs Node.
(() => {
  const COMMAND = "proged-widgets:open-lab";
  const CODE = "import proged_widgets as pw\n\npw.Lab()";
  const KERNEL = { name: "python3" };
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

  function activate(app, launcher) {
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

  // Voila loads this script too, and has no launcher.
  async function plugins(shared) {
    const [provider] = Object.values(shared["@jupyterlab/launcher"] ?? {});
    if (!provider) return [];
    const { ILauncher } = (await provider.get())();
    return [{ id: "proged-widgets:launcher", autoStart: true, optional: [ILauncher], activate }];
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

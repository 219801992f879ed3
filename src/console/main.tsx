import { render } from 'preact';
import { followChanges } from './api/changes.js';
import { App } from './shell/app.js';
import { theme } from './shell/preferences.js';

function applyTheme(name: string): void {
  document.documentElement.dataset.theme = name;
}

applyTheme(theme.value);
theme.subscribe(applyTheme);
followChanges();
render(<App />, document.getElementById('console') ?? document.body);

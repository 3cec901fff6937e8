import './shell/theme.css';
import './shell/shell.css';
import './parts/parts.css';
import { render } from 'preact';
import { App } from './shell/app.js';
import { startLive } from './shell/live.js';
import { startRouter } from './shell/router.js';
import { startTheme } from './shell/theme.js';
import { MENU } from './views.js';

startTheme();
startRouter(MENU.map(({ path }) => path));
void startLive();
render(<App />, document.body);

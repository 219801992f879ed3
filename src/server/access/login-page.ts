import { createHash } from 'node:crypto';
import type { FastifyReply } from 'fastify';
import type { Credentials } from './credentials.js';

const style = `
:root { color-scheme: light dark; --page: #f5f6f8; --card: #fff; --line: #c9ced6; --text: #1a1f28; --soft: #59616e;
  --accent: #2456d6; --on-accent: #fff; --bad: #a5201b; --bad-page: #fdeceb }
@media (prefers-color-scheme: dark) {
  :root { --page: #0f1218; --card: #181c24; --line: #3a4250; --text: #e7eaf0; --soft: #9ba4b3;
    --accent: #82a7ff; --on-accent: #0f1218; --bad: #ffaba5; --bad-page: #3a1b1b }
}
* { box-sizing: border-box }
body { margin: 0; min-height: 100vh; display: grid; place-items: center; padding: 1rem; background: var(--page);
  color: var(--text); font: 16px/1.45 system-ui, sans-serif }
main { width: 100%; max-width: 23rem; padding: 2rem; background: var(--card); border-radius: 12px;
  box-shadow: 0 1px 3px #0002, 0 8px 28px #0001 }
h1 { margin: 0; font-size: 1.5rem; letter-spacing: -0.02em }
p { margin: 0.25rem 0 1.25rem; color: var(--soft) }
[role=alert] { padding: 0.6rem 0.75rem; border-radius: 8px; background: var(--bad-page); color: var(--bad) }
label { display: block; margin-bottom: 1rem; font-size: 0.875rem; font-weight: 600 }
input, button { width: 100%; margin-top: 0.3rem; padding: 0.6rem 0.75rem; border-radius: 8px; font: 1rem system-ui, sans-serif }
input { border: 1px solid var(--line); background: transparent; color: inherit }
button { border: 0; background: var(--accent); color: var(--on-accent); font-weight: 600; cursor: pointer }
:focus-visible { outline: 2px solid var(--accent); outline-offset: 2px }`;

// A redirect keeps the hash of the URL that it answers, so the view that was asked for opens after the login.
const script = `document.forms[0].onsubmit = (event) => { event.target.action = 'login' + location.hash; };`;

const hashOf = (text: string): string => `'sha256-${createHash('sha256').update(text).digest('base64')}'`;
const policy =
  `default-src 'none'; style-src ${hashOf(style)}; script-src ${hashOf(script)}; img-src data:; ` +
  "form-action 'self'; base-uri 'none'; frame-ancestors 'none'";

/** Answers with the login form, which needs no other file. */
export function sendLoginPage(
  reply: FastifyReply,
  credentials: Credentials,
  { user = '', error = '' } = {},
): FastifyReply {
  const kinds = new Set(credentials.all.map(({ kind }) => kind));
  const hasUsers = kinds.has('password');
  const userField = `<label>User <input name="user" value="${escaped(user)}" autocomplete="username"
      autocapitalize="none" spellcheck="false"${user ? '' : ' autofocus'}></label>`;
  const secretLabel = kinds.size > 1 ? 'Password or token' : hasUsers ? 'Password' : 'Token';
  const page = `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Log in · batchwright</title>
<link rel="icon" href="data:,">
<style>${style}</style>
<main>
  <h1>batchwright</h1>
  <p>Log in to see your jobs and timers.</p>
  ${error && `<p role="alert">${escaped(error)}</p>`}
  <form method="post" action="login">
    ${hasUsers ? userField : ''}
    <label>${secretLabel} <input name="password" type="password" autocomplete="current-password"
      required${user || !hasUsers ? ' autofocus' : ''}></label>
    <button type="submit">Log in</button>
  </form>
</main>
<script>${script}</script>
</html>
`;
  return reply.header('content-security-policy', policy).type('text/html; charset=utf-8').send(page);
}

function escaped(text: string): string {
  return text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

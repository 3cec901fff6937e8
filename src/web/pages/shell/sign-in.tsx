import { useEffect, useRef, useState } from 'preact/hooks';
import { useTitle } from '../parts/layout.js';
import { Glyph } from '../parts/state.js';
import { apiUrl, needsSignIn, request } from './api.js';

/** Trades the token for a cookie that scripts cannot read. The page keeps no copy. */
export function SignIn() {
  const field = useRef<HTMLInputElement>(null);
  const [failure, setFailure] = useState<string>();
  useTitle('Sign in');
  useEffect(() => field.current?.focus(), []);

  async function submit(event: Event) {
    event.preventDefault();
    try {
      const token = field.current?.value.trim() ?? '';
      // fetch refuses such a header, and that would read as a server that is down.
      if (/[^ -~]/.test(token)) throw new Error('A token has only ASCII characters.');
      await request(apiUrl('/session'), {
        method: 'POST',
        headers: { Authorization: `Bearer ${token}` },
      });
      needsSignIn.set(false);
    } catch (error) {
      setFailure((error as Error).message);
      field.current?.select();
    }
  }

  return (
    <form class="panel sign-in" onSubmit={(event) => void submit(event)}>
      <h1>Sign in</h1>
      <p class="muted">This dashboard asks for the token that its server was given.</p>
      <label>
        Token
        <input ref={field} type="password" autocomplete="current-password" required />
      </label>
      {failure && (
        <p class="toned bad" role="alert">
          <Glyph tone="bad" /> {failure}
        </p>
      )}
      <button type="submit">Sign in</button>
    </form>
  );
}

import type { ComponentChildren } from 'preact';
import { useEffect, useErrorBoundary, useRef } from 'preact/hooks';
import { Empty, Heading } from '../parts/layout.js';
import { MENU } from '../views.js';
import { needsSignIn } from './api.js';
import { navigate, useUrl } from './router.js';
import { SignIn } from './sign-in.js';
import { useStore } from './store.js';
import { StaleWarning, Top } from './top.js';

function NotFound() {
  return (
    <>
      <Heading title="No such view" />
      <Empty title="Nothing is at this address">
        Go to the <a href="/">overview</a>.
      </Empty>
    </>
  );
}

/** A view that cannot be drawn says so, and does not leave its last picture standing. */
function Guard({ children }: { children: ComponentChildren }) {
  const [failure] = useErrorBoundary((error) => {
    console.error(error);
  }) as [Error | undefined, unknown];
  if (!failure) return <>{children}</>;
  return <Empty title="This view could not be drawn">{failure.message} Reload the page.</Empty>;
}

function followDigit(event: KeyboardEvent): void {
  const typing = event.target instanceof Element && event.target.closest('input, select, textarea');
  if (typing || event.defaultPrevented || event.ctrlKey || event.metaKey || event.altKey) return;
  const view = MENU[Number(event.key) - 1];
  if (view) navigate(view.path);
}

export function App() {
  const { pathname } = useUrl();
  const signedIn = !useStore(needsSignIn);
  const main = useRef<HTMLElement>(null);
  const shown = useRef(pathname);
  const View = MENU.find(({ path }) => path === pathname)?.View ?? NotFound;

  useEffect(() => {
    addEventListener('keydown', followDigit);
    return () => {
      removeEventListener('keydown', followDigit);
    };
  }, []);

  useEffect(() => {
    if (shown.current === pathname) return;
    shown.current = pathname;
    scrollTo(0, 0);
    main.current?.focus({ preventScroll: true });
  }, [pathname]);

  function skip(event: Event) {
    event.preventDefault();
    main.current?.focus();
  }

  return (
    <>
      <a class="skip" href="#main" onClick={skip}>
        Skip to the content
      </a>
      <Top path={pathname} signedIn={signedIn} />
      <main id="main" ref={main} tabindex={-1}>
        {signedIn ? (
          <>
            <StaleWarning />
            <Guard key={pathname}>
              <View />
            </Guard>
          </>
        ) : (
          <SignIn />
        )}
      </main>
    </>
  );
}

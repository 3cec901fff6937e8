import type { ComponentChildren } from 'preact';
import { useLayoutEffect } from 'preact/hooks';
import { changedUrl, pathUrl, type Settings } from '../shell/router.js';

interface Titled {
  title: string;
  /** A few muted words after the title. */
  about?: ComponentChildren;
  controls?: ComponentChildren;
}

export function useTitle(title: string): void {
  useLayoutEffect(() => {
    document.title = `${title} · pathgauge`;
  }, [title]);
}

/** A view's first line. It also names the browser's tab. */
export function Heading({ title, about, controls }: Titled) {
  useTitle(title);
  return (
    <div class="heading">
      <h1>{title}</h1>
      {about && <span class="muted">{about}</span>}
      {controls && <div class="controls">{controls}</div>}
    </div>
  );
}

export function Panel(props: Titled & { class?: string; children: ComponentChildren }) {
  return (
    <section class={`panel ${props.class ?? ''}`} aria-label={props.title}>
      <header>
        <h2>{props.title}</h2>
        {props.about && <span class="muted">{props.about}</span>}
        {props.controls && <div class="controls">{props.controls}</div>}
      </header>
      {props.children}
    </section>
  );
}

export function Empty({ title, children }: { title: string; children?: ComponentChildren }) {
  return (
    <div class="message">
      <strong>{title}</strong>
      {children && <p>{children}</p>}
    </div>
  );
}

/** Links that each set one setting of the URL. `also` is applied with every one of them. */
export function Choices(props: {
  label: string;
  setting: string;
  current: string;
  choices: Record<string, string>;
  also?: Settings;
}) {
  return (
    <div class="choices" role="group" aria-label={props.label}>
      {Object.entries(props.choices).map(([value, text]) => (
        <a
          key={value}
          href={changedUrl({ ...props.also, [props.setting]: value })}
          aria-current={value === props.current ? 'true' : undefined}
        >
          {text}
        </a>
      ))}
    </div>
  );
}

/** Names are isolated, so that one in a right-to-left script cannot turn the arrow round. */
export function PathLink(props: {
  path: { source: string; destination: string };
  more?: Settings;
}) {
  return (
    <a class="name" href={pathUrl(props.path, props.more)}>
      <bdi>{props.path.source}</bdi> → <bdi>{props.path.destination}</bdi>
    </a>
  );
}

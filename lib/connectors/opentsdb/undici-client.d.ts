// The package's index also loads fetch, WebSocket and caches, which would double a function's start-up.
declare module 'undici/lib/dispatcher/client.js' {
  export { Client as default } from 'undici';
}

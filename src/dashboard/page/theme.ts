import { useEffect, useState } from 'preact/hooks';

export type Theme = 'light' | 'dark';

const system = matchMedia('(prefers-color-scheme: dark)');

function systemTheme(): Theme {
  return system.matches ? 'dark' : 'light';
}

export function applyTheme(): Theme {
  const theme = (localStorage.getItem('theme') as Theme | null) ?? systemTheme();
  document.documentElement.dataset.theme = theme;
  return theme;
}

/** Follows the system until the person picks the other theme, and again once they pick the system's. */
export function useTheme(): [Theme, () => void] {
  const [theme, setTheme] = useState(applyTheme);
  useEffect(() => system.addEventListener('change', () => setTheme(applyTheme())), []);
  const toggle = (): void => {
    if (theme === systemTheme()) localStorage.setItem('theme', theme === 'dark' ? 'light' : 'dark');
    else localStorage.removeItem('theme');
    setTheme(applyTheme());
  };
  return [theme, toggle];
}

// The refinery is one rig's merge queue, and the only role that pushes the target.
import { runRigRole } from '../work/role-loop.ts';
import { Refinery } from './refinery.ts';

await runRigRole('refinery', (context) => {
  const refinery = new Refinery(context);
  return () => refinery.pass();
});

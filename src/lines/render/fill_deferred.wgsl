// Fills faces for deferred rendering. No lighting pass has the id 0, so the clear colour stays.

#import bevy_pbr::prepass_io::{FragmentOutput, VertexOutput}
#ifdef MOTION_VECTOR_PREPASS
#import bevy_pbr::pbr_prepass_functions::calculate_motion_vector
#endif

@fragment
fn fragment(in: VertexOutput) -> FragmentOutput {
    var out: FragmentOutput;
    out.deferred_lighting_pass_id = 0u;
#ifdef NORMAL_PREPASS
    out.normal = vec4(0.5 * in.world_normal + 0.5, 1.0);
#endif
#ifdef MOTION_VECTOR_PREPASS
    out.motion_vector = calculate_motion_vector(in.world_position, in.previous_world_position);
#endif
    return out;
}

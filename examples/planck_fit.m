function planck_fit(file)
% Fit the Planck spectrum to an EMG file, in MATLAB or Octave. Usage: planck_fit([FILE])
% It calls curl, since Octave's webwrite can send neither JSON nor a file.
    if nargin < 1
        file = fullfile(fileparts(mfilename('fullpath')), 'synthetic_emg.csv');
    end

    settings = jsonencode(struct('band_hz', [10, 400]));
    job = jsondecode(call('/v1/emg/planck-fit', 'header', 'Prefer: respond-async', ...
        'form', ['file=@"' strrep(file, '\', '/') '"'], 'form-string', ['request=' settings]));

    while isempty(job.finished_at)
        job = jsondecode(call(job.links.self, 'header', 'Prefer: wait=30'));
    end
    if ~isempty(job.error)
        error('%s: %s', job.error.title, job.error.detail);
    elseif ~strcmp(job.status, 'succeeded')
        error('%s: no result', job.status);
    end

    fprintf('Characteristic frequency: %.6g Hz\n', job.result.characteristic_frequency_hz);
    for index = 1:numel(job.warnings)
        fprintf('Warning %s: %s\n', job.warnings(index).code, job.warnings(index).message);
    end
    call(job.links.plot_png, 'output', 'planck_fit.png');
end

function body = call(route, varargin)
% Takes curl's options as names and values. They go in a file, so no shell reads them.
    url = regexprep(getenv('MYOSERVE_URL'), '/$', '');
    if isempty(url)
        url = 'http://localhost:8000';
    end
    options = [{'url', [url route]}, varargin];
    if ~isempty(getenv('MYOSERVE_API_KEY'))
        options = [options, {'oauth2-bearer', getenv('MYOSERVE_API_KEY')}];
    end
    options = strrep(strrep(options, '\', '\\'), '"', '\"');

    config = tempname();
    handle = fopen(config, 'w');
    fprintf(handle, '%s = "%s"\n', options{:});
    fclose(handle);
    [status, body] = system(['curl -s --fail-with-body --config "' config '"']);
    delete(config);

    if status ~= 0 && strncmp(body, '{', 1)
        problem = jsondecode(body);
        error('%s: %s', problem.title, problem.detail);
    elseif status ~= 0
        error('The call to %s failed: curl ended with code %d.', url, status);
    end
end
